// Which Temporal an application talks to. The project's config is not loaded for this, since that would run its code.
import { resolve } from 'node:path';
import { z } from 'zod';
import { rememberedLocations } from '../settings/remembered';
import { homeOf } from '../settings/settings';
import { SettingsError } from '../settings/settings-error';
import { outsideTemporal, type TemporalSettings } from '../settings/temporal';
import { LOOPBACK } from '../stack/ports';
import { isAlive } from '../stack/process';
import { readServices } from '../stack/state';
import type { ConnectOptions } from './options';

const text = z.string().min(1);
const connectOptions = z.strictObject({
  home: text.optional(),
  temporal: z
    .strictObject({
      address: text.refine((address) => !address.includes('/'), 'It must look like temporal.example.com:7233'),
      namespace: text.optional(),
      apiKey: text.optional(),
      tls: z.union([z.boolean(), z.looseObject({})]).optional(),
    })
    .optional(),
});

/** Options win over the environment, and that over the home which the config named when it last loaded. */
export function findTemporal(options: ConnectOptions, env: NodeJS.ProcessEnv, cwd: string): TemporalSettings {
  const { error } = connectOptions.safeParse(options);
  if (error) throw new SettingsError(`The options of connect are not valid:\n${z.prettifyError(error)}`);
  const { home, temporal } = options;
  if (home !== undefined && temporal) throw new SettingsError('Give connect a home or a temporal, but not both.');

  if (temporal) {
    const { namespace = 'default', ...connection } = temporal;
    return { connection, namespace };
  }
  if (home !== undefined) return embeddedTemporal(resolve(cwd, home));
  return outsideTemporal(env) ?? embeddedTemporal(homeOf({ env, cwd, config: rememberedLocations(cwd, env) }));
}

function embeddedTemporal(home: string): TemporalSettings {
  const { temporal } = readServices(home);
  if (temporal?.ready && isAlive(temporal.process)) {
    return { connection: { address: `${LOOPBACK}:${temporal.ports.grpc}` }, namespace: 'default' };
  }
  throw new Error(
    `Temporal is not running in the home ${home}. Start it with "headrace up --detach", or name another: connect({ home }), HEADRACE_HOME or TEMPORAL_ADDRESS.`,
  );
}
