import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { CONFIG_FILE } from './settings';
import { SettingsError } from './settings-error';

/** The default export of the folder's `headrace.config.ts`, if it has one. TypeScript loads with no build step. */
export async function loadConfigFile(folder: string): Promise<Record<string, unknown> | undefined> {
  const path = join(folder, CONFIG_FILE);
  if (!existsSync(path)) return undefined;

  const { createJiti } = await import('jiti');
  // Users' pipelines get the very copy of Headrace that runs them, whatever else is installed near them.
  const alias = {
    'headrace/sparkutils': require.resolve('../sparkutils'),
    headrace: require.resolve('../index'),
  };
  let config: unknown;
  try {
    config = await createJiti(path, { alias }).import(path, { default: true });
  } catch (cause) {
    const reason = cause instanceof Error ? cause.message : String(cause);
    throw new SettingsError(`${CONFIG_FILE} did not load: ${reason.split('\nRequire stack')[0]}`, { cause });
  }
  if (typeof config !== 'object' || config === null || Array.isArray(config)) {
    throw new SettingsError(`${CONFIG_FILE} must have a default export: defineConfig({ pipelines: [...] }).`);
  }
  return { ...config };
}
