import type { Pipeline } from '../dag/pipeline';
import { DAY } from '../graph/time/duration';
import { DataError, type SparkPlatform } from '../sparkutils';
import { versionLabel } from '../sparkutils/stores/environment/overlay';
import { parseTableName } from '../sparkutils/tables/table-name';
import { expirable, type Folders, ORPHAN_AGE_MS, type Snapshot, type Upkeep } from '../sparkutils/tables/upkeep';
import { hasOwnRows, requireOwnRows } from './environments/own-rows';
import { type IsOpen, stillOpen } from './open-runs';
import { stopOrphanedQueries } from './orphaned-queries';
import { isScratch, isScratchOf } from './scratch';
import { forgetRolledBack, type TableAccess, underLease, wasPublished } from './table-records';

export interface Maintenance extends TableAccess {
  readonly isOpen: IsOpen;
  readonly keepMs: number;
  readonly dryRun: boolean;
  /** Listing a catalog takes a query for each table, so the tables of one job share the lists. */
  readonly catalogs?: Map<string, Folders>;
}

/** What was done to a table, or in a dry run would be. A dry run cannot tell what compaction would do. */
export interface TableUpkeep {
  readonly table: string;
  readonly compacted: { readonly from: number; readonly to: number } | null;
  readonly expiredVersions: number;
  readonly stagedWrites: number;
  readonly orphanFiles: number;
  /** Why versions that are old enough were not removed. */
  readonly kept?: string;
}

/** A commit is stamped a moment before it takes effect, and a run may pin the version before it in that moment. */
const MARGIN_MS = 60_000;

/** As long as the embedded Temporal keeps them. */
const KEEP_RUNS_MS = 90 * DAY;

/** The tables that Headrace has made in the database, and those that the pipelines write anywhere. */
export async function tablesToMaintain(platform: SparkPlatform, pipelines: readonly Pipeline[]): Promise<string[]> {
  const { engine, store, database } = platform;
  const found = new Set<string>();
  for (const table of await store.tablesIn(engine, database)) {
    if (!isScratch(table) && (await upkeepOf(platform).isOurs(engine, table))) found.add(table);
  }
  for (const { name } of pipelines.flatMap(({ outputs }) => outputs)) {
    const table = platform.qualify(name);
    if ((await store.describe(engine, table)) && (await hasOwnRows(table, platform))) found.add(table);
  }
  return [...found].sort();
}

/** Stops the queries, and drops the scratch tables, of runs that closed with no chance to. It returns those tables. */
export async function tidyAfterRuns({ platform, records, isOpen, dryRun }: Maintenance): Promise<string[]> {
  const { engine, store, database } = platform;
  // In this order, so that the run of each table that is listed is known too.
  const scratch = (await store.tablesIn(engine, database)).filter(isScratch);
  const owners = await records.operations.owners();
  const open = await stillOpen([...(await records.claims.versionKeepers()), ...owners], records, isOpen);
  const abandoned = scratch.filter((table) => !open.some(({ runId }) => isScratchOf(runId, table)));
  if (dryRun) return abandoned;

  // The records of runs are production's too.
  if (platform.environment === undefined) {
    await records.runs.forgetBefore(Date.now() - KEEP_RUNS_MS);
    for (const { runId } of owners.filter((owner) => !open.some((each) => each.runId === owner.runId))) {
      await stopOrphanedQueries({ platform: () => platform, records }, runId);
    }
  }
  for (const table of abandoned) await store.drop(engine, table);
  return abandoned;
}

export async function maintainTable(name: string, maintenance: Maintenance): Promise<TableUpkeep> {
  const { platform, records, signal, dryRun } = maintenance;
  const table = platform.qualify(name);
  const upkeep = upkeepOf(platform);
  if (!(await platform.store.describe(platform.engine, table))) throw new DataError(`Table ${table} does not exist.`);
  await requireOwnRows(table, platform);

  const compacted = dryRun ? null : await upkeep.compact(platform.engine, table);
  // Asked before the lease is taken, since writes wait for that.
  const hasOld = expirable(await upkeep.snapshotsOf(platform.engine, table), maintenance.keepMs, 0).length > 0;
  const kept = hasOld ? await whyKept(table, maintenance) : undefined;
  // A load is no run, and so is known only by this lease.
  return records.leases.hold(`load ${table}`, { signal }, async (lost) => {
    const { engine } = platform.with({ signal: lost });
    const { expired, inUseMs } = await underLease(table, maintenance, (leased) =>
      chooseExpired(table, { ...maintenance, platform: leased }, !hasOld || kept !== undefined),
    );
    if (!dryRun) {
      await upkeep.expire(
        engine,
        table,
        expired.map(({ version }) => version),
      );
    }
    const staged = expired.filter(({ state }) => state === 'staged');
    return {
      table,
      compacted,
      expiredVersions: expired.length - staged.length,
      stagedWrites: staged.filter(({ copied }) => !copied).length,
      orphanFiles: await upkeep.removeOrphans(engine, table, { ageMs: Math.max(ORPHAN_AGE_MS, inUseMs), dryRun }),
      ...(kept !== undefined && { kept }),
    };
  });
}

async function whyKept(table: string, { platform, catalogs }: Maintenance): Promise<string | undefined> {
  const upkeep = upkeepOf(platform);
  const catalog = parseTableName(table).slice(0, -2).join();
  const folders = catalogs?.get(catalog) ?? (await upkeep.foldersOf(platform.engine, table));
  catalogs?.set(catalog, folders);
  return upkeep.whyKept(platform.engine, table, folders);
}

/** Unless it is a dry run, it also has the records learn all that they could only learn from those snapshots. */
async function chooseExpired(table: string, maintenance: Maintenance, keepsAll: boolean) {
  const { platform, records, isOpen, keepMs, dryRun } = maintenance;
  const snapshots = dryRun
    ? await upkeepOf(platform).snapshotsOf(platform.engine, table)
    : await forgetRolledBack(table, maintenance);

  // After the snapshots are listed: a run that is not seen here can only pin the current one or a later.
  const open = await stillOpen(await records.claims.versionKeepers(), records, isOpen);
  // And after that: a run that has closed meanwhile has left its watermark.
  const read = [
    ...(await records.watermarks.versionsRead(table)),
    ...(await records.environments.versionsPinned(table)),
  ];
  const compared = new Set(read.map(versionLabel));
  const inUseMs = Math.max(0, ...open.map(({ sinceMs }) => Date.now() - sinceMs + MARGIN_MS));
  const expired = expirable(snapshots, keepMs, inUseMs).filter(({ version }) => !keepsAll && !compared.has(version));

  if (!dryRun && expired.length > 0) await prepareRecords(table, snapshots, expired, maintenance);
  return {
    inUseMs,
    expired: expired.map((snapshot) => ({
      ...snapshot,
      // What was published by a replay leaves its staged snapshot behind.
      copied: snapshots.some(({ state, writeId }) => state !== 'staged' && writeId === snapshot.writeId),
    })),
  };
}

async function prepareRecords(
  table: string,
  snapshots: readonly Snapshot[],
  expired: readonly Snapshot[],
  { platform, records }: TableAccess,
): Promise<void> {
  const { engine, store } = platform;
  const published = snapshots.filter(({ state }) => state === 'published');
  const oldestKept = published.findLastIndex((snapshot) => expired.includes(snapshot)) + 1;

  await records.loads.reconcile(table, (id) => wasPublished(table, id, platform));
  for (const id of await records.watermarks.pending(table)) {
    if (published.some(({ writeId }) => writeId === id)) await records.watermarks.confirm(table, id);
  }
  await records.watermarks.prune(table, new Set(published.slice(oldestKept + 1).map(({ writeId }) => writeId)));

  // Where a table has several partition columns and does not say which one readers go by, every change counts for all.
  const partitionedBy = await store.partitioningOf(engine, table);
  const only = partitionedBy.length === 1 && !partitionedBy[0]?.endsWith(')') ? partitionedBy[0] : undefined;
  const { timeColumn = only } = (await store.describe(engine, table)) ?? {};
  const column = timeColumn === '' ? undefined : timeColumn;
  const gone = new Set(published.slice(0, oldestKept).map(({ version }) => version));
  const revisions = gone.size > 0 ? await store.revisionsOf(engine, table, column) : [];
  await records.revisions.archive(
    table,
    revisions.filter(({ version }) => gone.has(version)),
  );

  const kept = new Set(snapshots.filter((snapshot) => !expired.includes(snapshot)).map(({ writeId }) => writeId));
  for (const { writeId } of expired) {
    if (writeId !== null && !kept.has(writeId)) await records.writes.forget(table, writeId);
  }
}

export function upkeepOf({ store }: SparkPlatform): Upkeep {
  if (store.upkeep) return store.upkeep;
  throw new DataError('Tables in memory keep no versions to look after.');
}
