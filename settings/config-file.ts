import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { Sources } from '../conditions/sources';
import { describeFailures } from './load-failure';
import { CONFIG_FILE } from './settings';
import { SettingsError } from './settings-error';

export interface ConfigFile {
  readonly config: Record<string, unknown>;
}

/** The default export of the folder's `headrace.config.ts`, if it has one. TypeScript loads with no build step. */
export async function loadConfigFile(folder: string, sources?: Sources): Promise<ConfigFile | undefined> {
  const path = join(folder, CONFIG_FILE);
  if (!(sources ? sources.has(path) : existsSync(path))) return undefined;

  const { importFiles } = await import('./project-files.js');
  const { exports, failures } = await importFiles(folder, [path], { sources });
  if (failures[0]) throw new SettingsError(describeFailures(failures).join('\n'), { cause: failures[0].cause });
  const exported = exports.get(path) as { default?: unknown } | undefined;
  const config = exported?.default ?? exported;
  if (typeof config !== 'object' || config === null || Array.isArray(config)) {
    throw new SettingsError(`${CONFIG_FILE} must have a default export: defineConfig({ pipelines: [...] }).`);
  }
  return { config: { ...config } };
}
