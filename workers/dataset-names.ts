// OpenLineage names a dataset by where it is stored. Only then do other producers' events, such as Spark's, join ours.
import { resolve } from 'node:path';
import type { SparkPlatform } from '../sparkutils';
import { locationOf } from '../sparkutils/stores/catalog';

export interface DatasetName {
  readonly namespace: string;
  readonly name: string;
}

export function nameAt(location: string): DatasetName {
  const [, scheme = 'file', host = '', path = location] =
    /^([a-z][a-z\d]*):(?:\/\/([^/]*))?(\/.*)$/i.exec(location) ?? [];
  if (scheme === 'file') return { namespace: host === '' ? 'file' : `file://${host}`, name: resolve(path) };
  const bare = path.replace(/\/+$/, '');
  // In a bucket, the name is the key, with no slash before it.
  return { namespace: `${scheme.replace(/^s3[an]$/, 's3')}://${host}`, name: scheme === 'hdfs' ? bare : bare.slice(1) };
}

/** For all the tables of one event together. */
const TIMEOUT_MS = 10_000;

/** Spark is asked once for each table. */
export class TableLocations {
  private readonly known = new Map<string, DatasetName>();

  constructor(private readonly platform: () => SparkPlatform) {}

  /** It lacks those that do not exist yet or are in memory, and those for which Spark has not answered. */
  async of(tables: Iterable<string>): Promise<ReadonlyMap<string, DatasetName>> {
    const signal = AbortSignal.timeout(TIMEOUT_MS);
    for (const table of tables) {
      if (this.known.has(table) || signal.aborted) continue;
      const location = await locationOf(this.platform().with({ signal }).engine, table).catch(() => undefined);
      if (location?.includes('/')) this.known.set(table, nameAt(location));
    }
    return this.known;
  }
}
