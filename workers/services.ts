import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import type { Services } from '../activities/dependencies';
import { Records } from '../records/records';
import { keptPassword } from '../settings/passwords';
import type { Settings } from '../settings/settings';
import { SparkPlatform } from '../sparkutils';

/** The one place that chooses a store. Records go with it: those of in-memory tables are in memory too. */
export async function withServices<T>(
  settings: Settings,
  stack: { sparkAddress(): string },
  work: (services: Services) => Promise<T>,
): Promise<T> {
  const { database, sparkMode, sparkRemote, home, store, recordsUrl } = settings;
  const inMemory = sparkMode === 'local';
  // The embedded Spark was started with the options, including any that a session cannot set.
  const options = {
    store: inMemory ? 'memory' : store,
    database,
    conf: sparkRemote === undefined ? {} : settings.spark,
  } as const;
  let connected: SparkPlatform | undefined;
  const platform = () => (connected ??= SparkPlatform.connect(stack.sparkAddress(), options));

  if (!inMemory && recordsUrl === undefined) mkdirSync(home, { recursive: true, mode: 0o700 });
  const records = await Records.open(inMemory ? ':memory:' : (recordsUrl ?? join(home, 'records.db')));
  try {
    return await work({ platform, records, database, passwordFor: (url) => keptPassword(home, url) });
  } finally {
    await Promise.all([records.close(), connected?.close()]);
  }
}
