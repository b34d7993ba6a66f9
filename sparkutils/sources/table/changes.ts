// What has become of a table since a watermark read it, other than new rows.
import { columnOf } from '../../dataset/relation';
import { DataError, SparkError } from '../../errors';
import { lenient } from '../../plan/data-type';
import type { SparkPlatform } from '../../platform';
import { overlayOf } from '../../stores/environment/overlay';
import { evolve } from '../../tables/evolution';
import type { Table } from '../../tables/table';
import { inProduction } from '../../tables/table-name';
import { incarnationOf, type Version } from '../../tables/version';
import { readVersion } from './read';
import { highest, type Mark } from './watermark';

export interface SourceChanges {
  /** `behind` is a table whose greatest value has fallen below the mark. */
  readonly past: 'made anew' | 'rolled back' | 'behind' | undefined;
  /** The columns that it has gained, declared or not. */
  readonly gained: readonly string[];
}

export async function sourceChanges(
  platform: SparkPlatform,
  { table, version, column }: { readonly table: Table; readonly version: Version | null; readonly column: string },
  mark: Mark,
): Promise<SourceChanges> {
  const name = platform.qualify(table.name);
  if (mark.version === null || version === mark.version) return { past: undefined, gained: [] };
  if (version === null || incarnationOf(version) !== incarnationOf(mark.version)) {
    return { past: 'made anew', gained: [] };
  }
  const [past, gained] = await Promise.all([
    breakSince(platform, inProduction(name), overlayOf(mark.version).production),
    gainedBetween(platform, name, mark.version, version),
  ]);
  if (past) return { past, gained };

  const rows = readVersion(platform, table, version, {});
  const values = columnOf(rows.relation, column);
  const top = await highest(rows, values, null);
  // Times are spelt alike, so their text is in their order.
  const isNumber = values.type.kind === 'int' || values.type.kind === 'long';
  const isBehind = top !== null && (isNumber ? BigInt(top) < BigInt(mark.value) : top < mark.value);
  return { past: isBehind ? 'behind' : undefined, gained };
}

async function breakSince({ engine, store }: SparkPlatform, table: string, read: Version | null) {
  if (read === null) return undefined;
  if (!store.upkeep) {
    const revisions = await store.revisionsOf(engine, table, undefined);
    return revisions.some(({ version }) => version === read) ? undefined : 'made anew';
  }
  const snapshots = await store.upkeep.snapshotsOf(engine, table);
  const own = snapshots.find(({ version }) => version === read);
  if (own?.state === 'published') return undefined;
  // A version that is not in the past of the current one has expired, unless that past is all there.
  if (own?.state !== 'rolled-back') return snapshots[0]?.first ? 'made anew' : undefined;
  // CREATE OR REPLACE keeps the earlier versions too, and starts a second line beside them.
  return snapshots[0]?.first && snapshots.filter(({ first }) => first).length > 1 ? 'made anew' : 'rolled back';
}

async function gainedBetween({ engine, store }: SparkPlatform, table: string, then: Version, now: Version) {
  try {
    const [had, has] = [await engine.schema(store.scan(table, then)), await engine.schema(store.scan(table, now))];
    const { alterations } = evolve(had, has.map(lenient));
    return alterations.flatMap(({ kind, path }) => (kind === 'add' ? path.join('.') : []));
  } catch (error) {
    // That version is gone, which is said by itself.
    if (error instanceof DataError || (error instanceof SparkError && !error.retryable)) return [];
    throw error;
  }
}
