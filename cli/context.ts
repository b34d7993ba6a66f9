import { statSync } from 'node:fs';
import type { Pipeline } from '../dag/pipeline';
import { triggerCycle } from '../dag/trigger-cycles';
import { loadConfigFile } from '../settings/config-file';
import { CONFIG_FILE, readSettings, type Settings } from '../settings/settings';
import { SettingsError } from '../settings/settings-error';
import { Stack } from '../stack/stack';
import type { Terminal } from './terminal';

/** What every command starts from. */
export interface Context {
  readonly terminal: Terminal;
  readonly verbose: boolean;
  readonly settings: Settings;
  readonly stack: Stack;
  /** Tells this command's code from a worker's that was started before an edit or a rebuild. */
  readonly code: string;
  /** The config, and the project's files that it imports. */
  readonly files: readonly string[];
  readonly pipelines: () => Promise<readonly Pipeline[]>;
}

export async function createContext(
  terminal: Terminal,
  flags: { database?: string; verbose?: boolean; despiteConfig?: boolean },
): Promise<Context> {
  const cwd = process.cwd();
  const file = await loadConfigFile(cwd).catch((error: unknown) => {
    // A half-finished edit must not keep anyone from stopping the stack.
    if (!flags.despiteConfig) throw error;
    terminal.say(`${(error as Error).message}\nGoing on without it.`);
    return undefined;
  });
  const { pipelines: listed, ...config } = file?.config ?? {};
  const settings = readSettings({ flags: { database: flags.database }, env: process.env, config, cwd });
  const own = listed === undefined ? undefined : await requirePipelines(listed);
  return {
    terminal,
    verbose: flags.verbose ?? false,
    settings,
    stack: new Stack(settings, terminal),
    code: `${file?.code ?? 'shipped'} ${statSync(__filename).mtimeMs}`,
    files: file?.files ?? [],
    pipelines: async () => own ?? (await import('../pipelines/index.js')).shipped,
  };
}

async function requirePipelines(listed: unknown): Promise<Pipeline[]> {
  const { Pipeline } = await import('../dag/pipeline.js');
  if (!Array.isArray(listed) || !listed.every((item) => item instanceof Pipeline)) {
    throw new SettingsError(`pipelines in ${CONFIG_FILE} must be a list of what pipeline() returns.`);
  }
  const twin = listed.find(({ name }, index) => listed.findIndex((other) => other.name === name) < index);
  if (twin) throw new SettingsError(`pipelines in ${CONFIG_FILE} has two named "${twin.name}".`);
  const cycle = triggerCycle(listed);
  if (cycle) {
    throw new SettingsError(`pipelines in ${CONFIG_FILE} trigger each other in a cycle: ${cycle.join(' → ')}.`);
  }
  return listed;
}
