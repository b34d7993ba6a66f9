import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { Records } from '../records/records';
import type { Settings } from '../settings/settings';
import { SparkPlatform } from '../sparkutils';

export interface Services {
  readonly platform: SparkPlatform;
  readonly records: Records;
}

/** The one place that chooses a store. Records go with it: those of in-memory tables are in memory too. */
export async function withServices<T>(
  settings: Settings,
  sparkAddress: string,
  work: (services: Services) => Promise<T>,
): Promise<T> {
  const inMemory = settings.sparkMode === 'local';
  const platform = SparkPlatform.connect(sparkAddress, {
    store: inMemory ? 'memory' : 'iceberg',
    database: settings.database,
    // The embedded Spark was started with these, including any that a session cannot set.
    conf: settings.sparkRemote === undefined ? {} : settings.spark,
  });
  try {
    if (!inMemory) mkdirSync(settings.home, { recursive: true, mode: 0o700 });
    const records = await Records.open(inMemory ? ':memory:' : join(settings.home, 'records.db'));
    return await work({ platform, records }).finally(() => records.close());
  } finally {
    await platform.close();
  }
}
