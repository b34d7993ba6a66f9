import { statSync } from 'node:fs';
import type { Pipelines } from '../dag/pipeline';
import type { View } from '../dag/view';
import { loadConfigFile } from '../settings/config-file';
import { describeFailures, type LoadFailure } from '../settings/load-failure';
import { type Location, locationsIn, rememberLocations } from '../settings/remembered';
import { readSettings, type Settings } from '../settings/settings';
import { SettingsError } from '../settings/settings-error';
import { environmentOf } from '../sparkutils/tables/environment-name';
import { Stack } from '../stack/stack';
import { type Project, projectOf } from '../workers/project';
import { migratedWarnings } from './migrate/parts';
import type { Terminal } from './terminal';

/** What every command starts from. */
export interface Context {
  readonly terminal: Terminal;
  readonly verbose: boolean;
  readonly settings: Settings;
  readonly stack: Stack;
  /** Tells this command's code from a worker's that was started before an edit or a rebuild. */
  readonly code: string;
  /** The config, and the project's files that it imports or finds. */
  readonly files: readonly string[];
  /** Their texts as they were loaded, for `loadProject` in another process. */
  readonly sources: ReadonlyMap<string, string>;
  /** The files whose pipelines are left out. */
  readonly failures: readonly LoadFailure[];
  readonly pipelines: () => Promise<Pipelines>;
  /** Those that the config lists, and those that the pipelines read. */
  readonly views: readonly View[];
  /** Undefined if only one pipeline's file has been loaded, or none. */
  readonly whole: Project | undefined;
}

export interface ContextOptions {
  readonly database?: string;
  readonly verbose?: boolean;
  /**
   * For a command that must work whatever state the code is in: the settings that it cannot do without.
   * Its context has no code, files or failures, and `pipelines` loads them when it is called, and may throw.
   */
  readonly needsOnly?: readonly Location[] | undefined;
  /** The command needs only this pipeline, if the stack's worker is there to run it. */
  readonly onlyPipeline?: string | undefined;
  /** The command shows the failures in its own way. */
  readonly reportsFailures?: boolean;
}

type Config = Record<string, unknown> | undefined;

export async function createContext(terminal: Terminal, options: ContextOptions): Promise<Context> {
  const { database, verbose = false, needsOnly, onlyPipeline, reportsFailures = false } = options;
  const [cwd, env] = [process.cwd(), process.env];
  const settingsOf = (given: Config = {}) => {
    const config = Object.fromEntries(
      Object.entries(given).filter(([name]) => name !== 'pipelines' && name !== 'views'),
    );
    return readSettings({ flags: { database }, env, config, cwd });
  };
  const load = async (config: Config) => {
    const project = await projectOf(cwd, config);
    if (!reportsFailures) for (const line of describeFailures(project.failures)) terminal.say(line);
    return project;
  };
  const contextOf = (settings: Settings, pipelines: Context['pipelines'], project?: Project): Context => ({
    terminal,
    verbose,
    settings,
    stack: new Stack(settings, terminal),
    code: codeOf(project?.code),
    files: project?.files ?? [],
    sources: project?.sources ?? new Map(),
    failures: project?.failures ?? [],
    pipelines,
    views: project?.views ?? [],
    whole: project,
  });

  let config: Config;
  let settings: Settings;
  try {
    config = (await loadConfigFile(cwd))?.config;
    settings = settingsOf(config);
    rememberLocations(cwd, env, locationsIn(config ?? {}));
    for (const warning of migratedWarnings(settings)) terminal.say(warning);
  } catch (error) {
    if (!needsOnly || !(error instanceof SettingsError)) throw error;
    // This throws if it is the environment or a flag that is wrong.
    settingsOf();
    terminal.say(error.message);
    const { locationsDespiteConfig } = await import('../settings/broken-config.js');
    settings = settingsOf(config ? locationsIn(config) : locationsDespiteConfig(cwd, env, needsOnly));
    terminal.say(`Going on without it, in the home ${settings.home}.`);
    return contextOf(settings, () => Promise.reject(error));
  }

  if (needsOnly) {
    let loading: Promise<Pipelines> | undefined;
    return contextOf(settings, () => (loading ??= load(config).then(pipelinesOf)));
  }
  if (config && onlyPipeline !== undefined && environmentOf(settings.database) === undefined) {
    const isWorkers = (code: string, projectCode: string) =>
      code === codeOf(projectCode) && code === new Stack(settings, terminal).workerCode();
    const part = await (
      await import('./worker-index.js')
    ).loadPart(settings.home, { pipeline: onlyPipeline, config, isWorkers });
    if (part) return { ...contextOf(settings, () => pipelinesOf(part), part), whole: undefined };
  }
  const project = await load(config);
  return contextOf(settings, () => pipelinesOf(project), project);
}

/** Of the project and of Headrace together. */
const codeOf = (projectCode: string | undefined) => `${projectCode} ${statSync(__filename).mtimeMs}`;

async function pipelinesOf({ pipelines }: Project): Promise<Pipelines> {
  return pipelines ?? (await import('../pipelines/index.js')).shipped;
}
