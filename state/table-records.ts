// Keeping the records of a table true to what has become of it.
import type { Records } from '../records/records';
import { readTableAsDataFrame, type SparkPlatform } from '../sparkutils';
import { eventIn } from '../sparkutils/stores/environment/log';
import { environmentOfTable, inProduction } from '../sparkutils/tables/table-name';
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
  if (await exists(table, tables.platform)) return true;
  return underLease(table, tables, async (platform) => {
    // Another run may have made it, and published to it, in the meantime.
    if (await exists(table, platform)) return true;
    await forgetTable(table, tables.records);
    if (environmentOfTable(table) === undefined) return false;
    if ((await platform.environments.read(platform.engine, table)).isDropped) {
      await tables.records.environments.forget(table);
    }
    return exists(table, platform);
  });
}

async function exists(table: string, platform: SparkPlatform): Promise<boolean> {
  if (environmentOfTable(table) === undefined) {
    return (await platform.store.describe(platform.engine, table)) !== undefined;
  }
  const { own, production, isDropped } = await platform.environments.read(platform.engine, table);
  return !isDropped && (own ?? production) !== undefined;
}

export async function forgetTable(table: string, records: Records): Promise<void> {
  const { intervals, loads, writes, watermarks, revisions, verdicts } = records;
  await intervals.forgetPublished(table);
  for (const kind of [loads, writes, watermarks, revisions, verdicts]) await kind.forget(table);
}

/**
 * Before an environment builds on what a table holds: it keeps production's rows as they are now, with the watermarks and
 * the loaded files that go with them. In production, or a second time, it does nothing.
 */
export async function pinProduction(table: string, tables: TableAccess): Promise<void> {
  if (environmentOfTable(table) === undefined) return;
  const { environments, watermarks, loads } = tables.records;
  const production = inProduction(table);
  const isPinned = async () => eventIn(await environments.entriesOf(table), 'pin') !== undefined;
  await forgetIfDropped(table, tables);
  if (await isPinned()) return;

  const pin = async ({ engine, environments: store }: SparkPlatform) => {
    if (await isPinned()) return;
    const found = await store.read(engine, table);
    if (found.production && found.overlay.changes[0]?.kind !== 'replace-table') {
      await environments.inherit(table, production);
      // The copies are brought into line with production's table, as its own next run will do with its records.
      const isIn = async (id: string) => (await store.findPublished(engine, production, id)) !== undefined;
      for (const id of await watermarks.pending(table)) {
        await ((await isIn(id)) ? watermarks.confirm(table, id) : watermarks.forget(table, id));
      }
      await loads.reconcile(table, isIn);
      for (const { state, writeId } of (await store.upkeep?.snapshotsOf(engine, production)) ?? []) {
        if (state === 'rolled-back' && writeId !== null) {
          for (const kind of [watermarks, loads]) await kind.undo(table, writeId);
        }
      }
    }
    await store.note(table, { kind: 'pin' }, found.production?.version ?? null);
  };
  await underLease(table, tables, (platform) => underLease(production, { ...tables, platform }, pin));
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
    await records.environments.forget(table, id);
    for (const author of authors?.get(id) ?? []) {
      if (author.span) await records.intervals.undo(author, table, author.span);
    }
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
  await pinProduction(table, tables);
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
