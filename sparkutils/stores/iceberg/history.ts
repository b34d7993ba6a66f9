// What an Iceberg table holds and how it has changed, from its metadata alone.
import { Column } from '../../dataset/column';
import { type Field, quoteName } from '../../plan/data-type';
import type { Engine } from '../../spark/engine';
import { columnRef } from '../../plan/expression';
import { filter, type Plan } from '../../plan/plan';
import type { AnyRow, Int } from '../../plan/value-types';
import { current, partitioningOf } from '../catalog';
import { propertiesOf } from './provider';
import type { Partition } from '../../tables/partitions';
import type { Revision } from '../../tables/store';
import type { Snapshot } from '../../tables/upkeep';

/** Each snapshot, with the partitions of the files that it added or removed. Compaction is the operation `replace`. */
const touched = (partition: string) => `
  SELECT snapshot_id, parent_id, collect_set(partition) AS partitions, count(status) > count(partition) AS unknown
  FROM IDENTIFIER(:snapshots)
  LEFT JOIN (SELECT snapshot_id AS made_by, status, ${partition} AS partition FROM IDENTIFIER(:entries) WHERE status != 0)
    ON made_by = snapshot_id AND NOT operation <=> 'replace'
  GROUP BY snapshot_id, parent_id`;

export async function revisionsOf(engine: Engine, table: string, column: string | undefined): Promise<Revision[]> {
  const head = (await propertiesOf(engine, table))?.get('current-snapshot-id');
  const partition =
    column !== undefined && (await partitionFieldOf(engine, table, column))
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
    coalesce(summary['published-wap-id'], summary['wap.id']) AS wap_id,
    if(coalesce(summary['total-delete-files'], '0') = '0', summary['total-records'], NULL) AS total,
    parent_id IS NULL AND summary['deleted-data-files'] IS NULL
      AND summary['total-data-files'] = coalesce(summary['added-data-files'], '0') AS first, NULL AS ref
  FROM IDENTIFIER(:snapshots)
  UNION ALL SELECT 'current', snapshot_id, made_current_at, NULL, NULL, NULL, NULL, NULL, NULL, NULL FROM IDENTIFIER(:history)
  UNION ALL SELECT 'named', snapshot_id, NULL, NULL, NULL, NULL, NULL, NULL, NULL, name FROM IDENTIFIER(:refs)`;

export async function snapshotsOf(engine: Engine, table: string): Promise<Snapshot[]> {
  const [snapshots, history, refs] = [`${table}.snapshots`, `${table}.history`, `${table}.refs`];
  const facts = await engine.sql(SNAPSHOTS, { snapshots, history, refs });
  const known = (fact: string) => facts.filter((row) => row.fact === fact);
  // In the order of the log, since its times come from the writers' clocks. A rollback puts a version in it twice.
  const madeCurrent = new Map(known('current').map((row) => [row.snapshot_id, row.at]));
  const rows = known('made')
    .map((row): AnyRow => ({ ...row, at: madeCurrent.get(row.snapshot_id) ?? row.at }))
    .sort((a, b) => Date.parse(String(a.at)) - Date.parse(String(b.at)));
  const byId = new Map(rows.map((row) => [row.snapshot_id, row]));
  const made = (some: AnyRow[]) => some.map((row) => byId.get(row.snapshot_id)).filter((row) => row !== undefined);
  const log = made(known('current'));
  const named = new Set(made(known('named').filter(({ ref }) => ref !== 'main')));

  // The three are read one after another, so main can name a commit that the others do not have yet.
  const main = known('named').find(({ ref }) => ref === 'main');
  const head = main && (byId.get(main.snapshot_id) ?? log.at(-1));
  const line = new Set<AnyRow>();
  for (let row = head; row && !line.has(row); row = byId.get(row.parent_id) ?? beforeGap(row, log, named)) {
    line.add(row);
  }
  for (const each of named) {
    const parent = byId.get(each.parent_id);
    if (parent && !line.has(parent)) named.add(parent);
  }

  return [...[...line].reverse(), ...rows.filter((row) => !line.has(row))].map((row) => ({
    version: String(row.snapshot_id),
    state: line.has(row) ? 'published' : madeCurrent.has(row.snapshot_id) ? 'rolled-back' : 'staged',
    at: String(row.at),
    ageMs: Date.parse(String(row.now)) - Date.parse(String(row.at)),
    operation: row.operation === 'replace' ? 'compaction' : ((row.operation as string | null) ?? 'unknown'),
    writeId: /^[\da-f-]{36}(?=\.|$)/.exec(String(row.wap_id))?.[0] ?? null,
    rows: row.total === null ? null : Number(row.total),
    first: row.first === true,
    named: named.has(row),
  }));
}

/** The version that was current before one whose parent has been expired. It is no rollback that parts the two. */
function beforeGap(row: AnyRow, log: readonly AnyRow[], tagged: ReadonlySet<AnyRow>): AnyRow | undefined {
  const earlier = log[log.indexOf(row) - 1];
  if (!earlier || (row.parent_id !== null && earlier.parent_id === row.parent_id)) return undefined;
  // PyIceberg erases the id of a parent that it expires, so a version after a full overwrite can look like the first.
  return row.first === true && !tagged.has(earlier) ? undefined : earlier;
}

export const versionIn = (snapshotId: unknown) => (typeof snapshotId === 'bigint' ? String(snapshotId) : null);

export async function partitionsOf(engine: Engine, table: string, column: string): Promise<Partition[]> {
  const scanned = async (rows: Plan) => {
    const keys = [{ name: 'value', value: columnRef(column) }];
    const found = await engine.rows({ kind: 'aggregate', input: rows, keys, values: [] });
    return found.flatMap(({ value }) => (value as Partition | null) ?? []);
  };
  const field = await partitionFieldOf(engine, table, column);
  if (!field) return scanned(current(table));

  const listed = await engine.sql(
    `SELECT partition.${quoteName(column)} AS value, position_delete_file_count + equality_delete_file_count > 0 AS deletes
     FROM IDENTIFIER(:from) WHERE record_count > 0 OR equality_delete_file_count > 0`,
    { from: `${table}.partitions` },
  );
  // Files from before the table was partitioned so do not say whose rows they hold, or delete.
  if (listed.some(({ value }) => value === null)) return scanned(current(table));
  // A partition's count ignores delete files.
  const doubtful = new Set(listed.flatMap(({ value, deletes }) => (deletes ? (value as Partition) : [])));
  const sure = new Set(listed.map(({ value }) => value as Partition).filter((value) => !doubtful.has(value)));
  if (doubtful.size === 0) return [...sure];
  const isDoubtful = new Column<Int>(columnRef(column), field.type).isIn([...doubtful] as number[]).node;
  return [...sure, ...(await scanned(filter(current(table), isDoubtful)))];
}

/** The column as the metadata has it, if the table is partitioned by it under that name. */
async function partitionFieldOf(engine: Engine, table: string, column: string): Promise<Field | undefined> {
  if (!(await partitioningOf(engine, table)).includes(column)) return undefined;
  const { type } = (await engine.schema(current(`${table}.partitions`))).find(({ name }) => name === 'partition') ?? {};
  return type?.kind === 'struct' ? type.fields.find(({ name }) => name === column) : undefined;
}
