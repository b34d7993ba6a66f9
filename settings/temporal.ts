import type { ClientConnectConfig } from '@temporalio/envconfig';
import { SettingsError } from './settings-error';

/** How to reach a Temporal server. */
export interface TemporalSettings {
  readonly connection: ClientConnectConfig['connectionOptions'] & { readonly address: string };
  readonly namespace: string;
}

/** The Temporal that the standard variables name, if they name one. */
export function outsideTemporal(env: NodeJS.ProcessEnv): TemporalSettings | undefined {
  // A profile file alone does not count: it may be there for other work, and point at production.
  const named = ['TEMPORAL_ADDRESS', 'TEMPORAL_PROFILE', 'TEMPORAL_CONFIG_FILE'].find((variable) => env[variable]);
  if (named === undefined) return undefined;

  const { connectionOptions, namespace = 'default' } = load(env, named);
  const { address } = connectionOptions;
  if (!address || !/^([\w.-]+|\[[\da-f:]+\])(:\d{1,5})?$/i.test(address)) {
    throw new SettingsError(`${named} in the environment must give an address such as temporal.example.com:7233.`);
  }
  return { connection: { ...connectionOptions, address }, namespace };
}

function load(env: NodeJS.ProcessEnv, named: string): ClientConnectConfig {
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- most processes that read a setting never need it
  const { loadClientConnectConfig } = require('@temporalio/envconfig') as typeof import('@temporalio/envconfig');
  const variables = Object.entries(env).filter((entry): entry is [string, string] => Boolean(entry[1]));
  try {
    return loadClientConnectConfig({ overrideEnvVars: Object.fromEntries(variables) });
  } catch (cause) {
    throw new SettingsError(`${named} in the environment cannot be used: ${(cause as Error).message}`, { cause });
  }
}

/** Through a private link, only the name in the certificate tells. */
export function isTemporalCloud({ connection: { address, tls } }: TemporalSettings): boolean {
  const names = [address.replace(/:\d+$/, ''), typeof tls === 'object' ? tls?.serverNameOverride : undefined];
  return names.some((name) => /\.(tmprl\.cloud|api\.temporal\.io)$/i.test(name ?? ''));
}
