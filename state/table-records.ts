// Keeping the records of a table true to what has become of it.
import type { Records } from '../records/records';
import { readTableAsDataFrame, type SparkPlatform } from '../sparkutils';
import type { Snapshot } from '../sparkutils/tables/upkeep';

export interface TableAccess {
  readonly platform: SparkPlatform;
  readonly records: Records;
  /** Ends the wait for a lease. */
  readonly signal?: AbortSignal | undefined;
}

/** Every commit to a table, and every change to its records, happens under its lease. */
export function underLease<T>(
  table: string,
  { platform, records, signal }: TableAccess,
  work: (platform: SparkPlatform) => Promise<T>,
): Promise<T> {
  return records.leases.hold(`table ${table}`, { signal }, (lost) => work(platform.with({ signal: lost })));
}

/** Before a write makes a table anew: what is on record is of one that has been dropped. Says whether it exists. */
export async function forgetIfDropped(table: string, tables: TableAccess): Promise<boolean> {
  const exists = async ({ store, engine }: SparkPlatform) => (await store.describe(engine, table)) !== undefined;
  if (await exists(tables.platform)) return true;
  const { intervals, loads, writes, watermarks, revisions } = tables.records;
  return underLease(table, tables, async (platform) => {
    // Another run may have made it, and published to it, in the meantime.
    if (await exists(platform)) return true;
    await intervals.forgetPublished(table);
    for (const kind of [loads, writes, watermarks, revisions]) await kind.forget(table);
    return false;
  });
}

/** Forgets what each write that has been rolled back had done, whoever rolled it back. It needs the table's lease. */
export async function forgetRolledBack(table: string, { platform, records }: TableAccess): Promise<Snapshot[]> {
  const snapshots = (await platform.store.upkeep?.snapshotsOf(platform.engine, table)) ?? [];
  const undone = snapshots.filter(({ state }) => state === 'rolled-back');
  const authors = undone.length > 0 ? await records.writes.authorsOf(table) : undefined;
  for (const { writeId: id, version } of undone) {
    if (id === null) continue;
    await records.watermarks.undo(table, id);
    await records.loads.undo(table, id);
    const author = authors?.get(id);
    if (author?.span) await records.intervals.undo(author, table, author.span);
    // That must happen only once: the interval may be done again while this snapshot is still kept.
    await records.writes.undo(table, id, version);
  }
  return snapshots;
}

/**
 * Whether a write whose publisher has died or stalled was published. If not, it never will be.
 * It needs the table's lease.
 */
export async function wasPublished(table: string, id: string, { store, engine }: SparkPlatform): Promise<boolean> {
  await store.discard(engine, table, id);
  return (await store.findPublished(engine, table, id)) !== undefined;
}

/** The files that a table has, once its records are brought into line with it. */
export async function loadedKeys(table: string, tables: TableAccess): Promise<Set<string>> {
  const { loads } = tables.records;
  if (!(await loads.hasAny(table)) || !(await forgetIfDropped(table, tables))) return new Set();
  await underLease(table, tables, async (platform) => {
    await loads.reconcile(table, (id) => wasPublished(table, id, platform));
    const current = (await forgetRolledBack(table, { ...tables, platform })).findLast(
      ({ state }) => state === 'published',
    );
    // Another writer's summary can be absent, or count from zero after one that was.
    const hasRows = (current?.rows ?? 0) > 0 || (await (await readTableAsDataFrame(platform, table)).count()) > 0;
    // Nor has an emptied table the files that it once took.
    if (!hasRows) await loads.forget(table);
  });
  return loads.keysIn(table);
}
