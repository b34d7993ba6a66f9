import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { Records } from '../records/records';
import { keptPassword, keptPasswords } from '../settings/passwords';
import type { Settings } from '../settings/settings';
import { SparkPlatform } from '../sparkutils';
import type { Services } from '../state/services';
import { secretsIn } from '../steps/user-code/logs/secrets';

/** The one place that chooses a store. Records go with it: those of in-memory tables are in memory too. */
export async function withServices<T>(
  settings: Settings,
  stack: { sparkAddress(): string },
  work: (services: Services) => Promise<T>,
): Promise<T> {
  const { database, sparkMode, home, store, recordsUrl, tempFolder } = settings;
  const inMemory = sparkMode === 'local';
  const options = {
    store: inMemory ? 'memory' : store,
    database,
    tempFolder,
    conf: sessionOptions(settings),
  } as const;
  let connected: SparkPlatform | undefined;
  const records = await openRecords(settings);
  const platform = () =>
    (connected ??= SparkPlatform.connect(stack.sparkAddress(), options).withEnvironments(records.environments));

  const { catalogUrl, spark, sparkRemote, temporalRemote } = settings;
  const secrets = () => [
    ...secretsIn({ recordsUrl, catalogUrl, sparkRemote, apiKey: temporalRemote?.connection.apiKey, ...spark }),
    ...secretsIn({ address: connected?.engine.connection.address }),
    ...keptPasswords(home),
  ];
  try {
    return await work({ platform, records, database, secrets, passwordFor: (url) => keptPassword(home, url) });
  } finally {
    await Promise.all([records.close(), connected?.close()]);
  }
}

export function openRecords({ sparkMode, home, recordsUrl }: Settings): Promise<Records> {
  if (sparkMode === 'local') return Records.open(':memory:');
  if (recordsUrl === undefined) mkdirSync(home, { recursive: true, mode: 0o700 });
  return Records.open(recordsUrl ?? join(home, 'records.db'));
}

/** The embedded Spark was started with the config's options. An outside one gets them by session, but for those of its processes. */
export function sessionOptions({ sparkRemote, spark }: Settings): Record<string, string> {
  const options = sparkRemote === undefined ? [] : Object.entries(spark);
  return Object.fromEntries(options.filter(([key]) => !/^spark\.(driver|executor)\./.test(key)));
}
