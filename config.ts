import type { Pipeline } from './dag/pipeline';
import type { ConfigSettings } from './settings/config-settings';

/** The default export of `headrace.config.ts`. */
export interface Config extends ConfigSettings {
  /** Without this list, the pipelines are those that ship with Headrace. */
  readonly pipelines?: readonly Pipeline[];
}

/** Gives `headrace.config.ts` its type. */
export function defineConfig(config: Config): Config {
  return config;
}
