// What an Iceberg table holds and how it has changed, from its metadata alone.
import { quoteName } from '../dataset/data-type';
import type { Engine } from '../dataset/engine';
import type { AnyRow } from '../dataset/value-types';
import { partitioningOf } from './catalog';
import { propertiesOf } from './iceberg-catalog';
import type { Partition } from './partitions';
import type { Revision } from './store';
import type { Snapshot } from './upkeep';

/** Each snapshot, with the partitions of the files that it added or removed. Compaction is the operation `replace`. */
const touched = (partition: string) => `
  SELECT snapshot_id, parent_id, collect_set(partition) AS partitions, count(status) > count(partition) AS unknown
  FROM IDENTIFIER(:snapshots)
  LEFT JOIN (SELECT snapshot_id AS made_by, status, ${partition} AS partition FROM IDENTIFIER(:entries) WHERE status != 0)
    ON made_by = snapshot_id AND operation != 'replace'
  GROUP BY snapshot_id, parent_id`;

export async function revisionsOf(engine: Engine, table: string, column: string | undefined): Promise<Revision[]> {
  const head = (await propertiesOf(engine, table))?.get('current-snapshot-id');
  const partition =
    column !== undefined && (await isPartitionedBy(engine, table, column))
      ? `data_file.partition.${quoteName(column)}`
      : 'int(NULL)';
  const rows = await engine.sql(touched(partition), {
    snapshots: `${table}.snapshots`,
    entries: `${table}.all_entries`,
  });

  // Staged snapshots are listed too, so only the current one's ancestors count.
  const snapshots = new Map(rows.map((row) => [String(row.snapshot_id), row]));
  const revisions: Revision[] = [];
  for (let row = snapshots.get(head ?? ''); row; row = snapshots.get(String(row.parent_id))) {
    revisions.push({
      version: String(row.snapshot_id),
      parent: versionIn(row.parent_id),
      changed: row.unknown ? 'all' : (row.partitions as Partition[]),
    });
  }
  return revisions.reverse();
}

// One scan of each and no join, which would cost several times as much. A snapshot that was fast-forwarded keeps its
// write's id; one that was replayed on a newer state names it as published.
const SNAPSHOTS = `
  SELECT 'made' AS fact, snapshot_id, committed_at AS at, now() AS now, parent_id, operation,
    coalesce(summary['published-wap-id'], summary['wap.id']) AS wap_id, summary['total-records'] AS total
  FROM IDENTIFIER(:snapshots)
  UNION ALL SELECT 'current', snapshot_id, made_current_at, NULL, NULL, NULL, NULL, NULL FROM IDENTIFIER(:history)
  UNION ALL SELECT 'named', snapshot_id, NULL, NULL, NULL, NULL, NULL, NULL FROM IDENTIFIER(:refs) WHERE name != 'main'`;

export async function snapshotsOf(engine: Engine, table: string): Promise<Snapshot[]> {
  const [snapshots, history, refs] = [`${table}.snapshots`, `${table}.history`, `${table}.refs`];
  const facts = await engine.sql(SNAPSHOTS, { snapshots, history, refs });
  const inOrder = (a: AnyRow, b: AnyRow) => Date.parse(String(a.at)) - Date.parse(String(b.at));
  const known = (fact: string) => facts.filter((row) => row.fact === fact);
  // A version that a rollback has made current again is in the history twice, and the later time counts.
  const madeCurrent = new Map(
    known('current')
      .sort(inOrder)
      .map((row) => [row.snapshot_id, row.at]),
  );
  const tagged = new Set(known('named').map((row) => row.snapshot_id));
  const rows = known('made')
    .map((row): AnyRow => ({ ...row, at: madeCurrent.get(row.snapshot_id) ?? row.at }))
    .sort(inOrder);
  const byId = new Map(rows.map((row) => [row.snapshot_id, row]));
  const line = new Set<AnyRow>();
  // From the same rows, since a second question could be answered after another commit.
  for (let row = rows.findLast((each) => madeCurrent.has(each.snapshot_id)); row; row = byId.get(row.parent_id)) {
    line.add(row);
  }
  const named = new Set(rows.filter((row) => tagged.has(row.snapshot_id)));
  for (const row of named) {
    const parent = byId.get(row.parent_id);
    if (parent && !line.has(parent)) named.add(parent);
  }

  return [...[...line].reverse(), ...rows.filter((row) => !line.has(row))].map((row) => ({
    version: String(row.snapshot_id),
    state: line.has(row) ? 'published' : madeCurrent.has(row.snapshot_id) ? 'rolled-back' : 'staged',
    at: String(row.at),
    ageMs: Date.parse(String(row.now)) - Date.parse(String(row.at)),
    operation: row.operation === 'replace' ? 'compaction' : String(row.operation),
    writeId: /^[\da-f-]{36}(?=\.|$)/.exec(String(row.wap_id))?.[0] ?? null,
    rows: Number(row.total),
    named: named.has(row),
  }));
}

export const versionIn = (snapshotId: unknown) => (typeof snapshotId === 'bigint' ? String(snapshotId) : null);

export async function partitionsOf(engine: Engine, table: string, column: string): Promise<Partition[]> {
  const rows = (await isPartitionedBy(engine, table, column))
    ? await engine.sql(
        `SELECT DISTINCT partition.${quoteName(column)} AS value FROM IDENTIFIER(:from) WHERE record_count > 0`,
        { from: `${table}.partitions` },
      )
    : await engine.sql(`SELECT DISTINCT ${quoteName(column)} AS value FROM IDENTIFIER(:from)`, { from: table });
  return rows.map(({ value }) => value as Partition);
}

async function isPartitionedBy(engine: Engine, table: string, column: string): Promise<boolean> {
  return (await partitioningOf(engine, table)).includes(column);
}
