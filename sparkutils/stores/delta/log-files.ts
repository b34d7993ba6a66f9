// Which files each commit of a Delta table has added and removed. Delta has no statement for that, so this reads its log.
import { quoteText, showType } from '../../plan/data-type';
import { filter, ownQuery, type Plan } from '../../plan/plan';
import type { Engine } from '../../spark/engine';
import type { Partition } from '../../tables/partitions';
import { current, locationOf, partitioningOf } from '../catalog';

const sql = (text: string) => ({ kind: 'sql', text }) as const;

const COMMIT_NUMBER = sql('bigint(left(_metadata.file_name, 20))');

/** As a pattern that matches just that folder. */
export async function folderOf(engine: Engine, table: string): Promise<string> {
  return decodeURI(await locationOf(engine, table)).replace(/[\\*?[\]{}]/g, '\\$&');
}

/** Its additions and removals of files, with these fields. */
function logIn(folder: string, fields: string): Plan<'files'> {
  return {
    kind: 'files',
    format: 'json',
    paths: [`${folder}/_delta_log/${'[0-9]'.repeat(20)}.json`],
    schema: `add struct<${fields}>, remove struct<${fields}>`,
    options: {},
  };
}

/** By each commit's number, the partitions whose rows it has changed. Null stands for any. */
export async function changesIn(engine: Engine, table: string, column: string | undefined) {
  const field = (await engine.schema(current(table))).find(({ name }) => name === column);
  const partitionedBy = field ? await partitioningOf(engine, table) : [];
  const log = logIn(await folderOf(engine, table), 'partitionValues: map<string, string>, dataChange: boolean');
  const values = 'coalesce(add, remove).partitionValues';
  const value =
    !field || !partitionedBy.includes(field.name)
      ? 'NULL'
      : partitionedBy.length === 1
        ? `get(map_values(${values}), 0)`
        : `try_element_at(${values}, ${quoteText(await nameInLog(engine, log, field.name))})`;
  const rows = await engine.rows({
    kind: 'aggregate',
    input: filter(log, sql('coalesce(add, remove).dataChange')),
    keys: [
      { name: 'number', value: COMMIT_NUMBER },
      { name: 'partition', value: sql(`CAST(${value} AS ${field ? showType(field.type) : 'int'})`) },
    ],
    values: [],
  });
  const changed = new Map<number, (Partition | null)[]>();
  for (const { number, partition } of rows) {
    changed.set(Number(number), [...(changed.get(Number(number)) ?? []), partition as Partition | null]);
  }
  return changed;
}

/** Where columns are mapped, the log knows each by a name of its own. */
async function nameInLog(engine: Engine, log: Plan<'files'>, column: string): Promise<string> {
  const changes = filter({ ...log, schema: 'metaData struct<schemaString: string>' }, sql('metaData IS NOT NULL'));
  const values = [{ name: 'latest', value: sql('max_by(metaData.schemaString, _metadata.file_name)') }];
  const [row] = await engine.rows({ kind: 'aggregate', input: changes, keys: [], values });
  const { fields = [] } = JSON.parse((row?.latest as string | null) ?? '{}') as {
    fields?: { name: string; metadata?: Record<string, string> }[];
  };
  return fields.find(({ name }) => name === column)?.metadata?.['delta.columnMapping.physicalName'] ?? column;
}

// A file that is removed and was never added is older than the log.
const LIFETIMES = `
  SELECT path, if(added, number, -1) AS since, if(added, next, number) AS until, records FROM (
    SELECT *, lead(number) OVER own AS next, lag(number) OVER own IS NULL AS first
    FROM actions WINDOW own AS (PARTITION BY path ORDER BY number)
  ) WHERE added OR first`;

/**
 * For each time that a file has joined the table: its `path`, its `records` if they are known, and the numbers of the
 * commits `since` which and `until` which it was in the table. The last is null if it still is.
 */
export function lifetimesIn(folder: string): Plan {
  const log = logIn(folder, 'path: string, stats: string, deletionVector: struct<cardinality: bigint>');
  const records = "bigint(get_json_object(add.stats, '$.numRecords')) - coalesce(add.deletionVector.cardinality, 0)";
  const actions: Plan = {
    kind: 'aggregate',
    input: filter(log, sql('coalesce(add, remove) IS NOT NULL')),
    keys: [
      { name: 'path', value: sql('coalesce(add, remove).path') },
      { name: 'number', value: COMMIT_NUMBER },
    ],
    values: [
      { name: 'added', value: sql('bool_or(add IS NOT NULL)') },
      { name: 'records', value: sql(`max(${records})`) },
    ],
  };
  return ownQuery(LIFETIMES, { actions });
}

const GROWTH = `
  SELECT number, sum(sign * records) AS records, sum(if(records IS NULL, sign, 0)) AS uncounted
  FROM (SELECT records, stack(2, since, 1, until, -1) AS (number, sign) FROM lifetimes)
  WHERE number IS NOT NULL GROUP BY number`;

/** How many rows the table had after each of its commits, from the first. Null where a writer has not noted them. */
export async function rowCounts(engine: Engine, table: string, commits: number): Promise<(number | null)[]> {
  const found = await engine.rows(ownQuery(GROWTH, { lifetimes: lifetimesIn(await folderOf(engine, table)) }));
  const growth = new Map(found.map((row) => [Number(row.number), row]));
  let [rows, uncounted] = [0, 0];
  return Array.from({ length: commits }, (_, number) => {
    rows += Number(growth.get(number)?.records ?? 0);
    uncounted += Number(growth.get(number)?.uncounted ?? 0);
    return uncounted === 0 ? rows : null;
  });
}
