import { createHash } from 'node:crypto';
import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { CONFIG_FILE } from './settings';
import { SettingsError } from './settings-error';

export interface ConfigFile {
  readonly config: Record<string, unknown>;
  /** A hash of it and of the project's files that it imports. */
  readonly code: string;
  /** Those files. */
  readonly files: readonly string[];
}

/** The default export of the folder's `headrace.config.ts`, if it has one. TypeScript loads with no build step. */
export async function loadConfigFile(folder: string): Promise<ConfigFile | undefined> {
  const path = join(folder, CONFIG_FILE);
  if (!existsSync(path)) return undefined;

  const { importGuarded } = await import('../conditions/loader.js');
  // Users' pipelines get the very copy of Headrace that runs them, whatever else is installed near them.
  const alias = {
    'headrace/sparkutils': require.resolve('../sparkutils'),
    'headrace/vault': require.resolve('../vault'),
    headrace: require.resolve('../index'),
  };
  const before = new Set(Object.keys(require.cache));
  let config: unknown;
  try {
    config = await importGuarded(path, alias);
  } catch (cause) {
    const reason = cause instanceof Error ? cause.message : String(cause);
    throw new SettingsError(`${CONFIG_FILE} did not load: ${reason.split('\nRequire stack')[0]}`, { cause });
  }
  if (typeof config !== 'object' || config === null || Array.isArray(config)) {
    throw new SettingsError(`${CONFIG_FILE} must have a default export: defineConfig({ pipelines: [...] }).`);
  }
  const ours = dirname(__dirname);
  const files = Object.keys(require.cache).filter(
    (file) => !before.has(file) && !file.includes('/node_modules/') && !file.startsWith(`${ours}/`),
  );
  const hash = createHash('sha256');
  for (const file of [path, ...files.sort()]) hash.update(readFileSync(file));
  return { config: { ...config }, code: hash.digest('hex').slice(0, 16), files };
}
