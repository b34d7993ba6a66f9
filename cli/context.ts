import { statSync } from 'node:fs';
import type { Pipeline } from '../dag/pipeline';
import { loadConfigFile } from '../settings/config-file';
import { readSettings, type Settings } from '../settings/settings';
import { Stack } from '../stack/stack';
import { projectOf } from '../workers/project';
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
  /** Their texts as they were loaded, for `loadProject` in another process. */
  readonly sources: ReadonlyMap<string, string>;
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
  const config = Object.fromEntries(Object.entries(file?.config ?? {}).filter(([name]) => name !== 'pipelines'));
  const settings = readSettings({ flags: { database: flags.database }, env: process.env, config, cwd });
  const project = await projectOf(cwd, file?.config);
  return {
    terminal,
    verbose: flags.verbose ?? false,
    settings,
    stack: new Stack(settings, terminal),
    code: `${project.code} ${statSync(__filename).mtimeMs}`,
    files: project.files,
    sources: project.sources,
    pipelines: async () => project.pipelines ?? (await import('../pipelines/index.js')).shipped,
  };
}
