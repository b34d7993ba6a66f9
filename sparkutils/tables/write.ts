import { randomUUID } from 'node:crypto';
import { operand } from '../dataset/column';
import { ColumnType } from '../dataset/column-type';
import { differences, forbiddenNulls } from '../dataset/conformance';
import { type DataFrame, Dataset } from '../dataset/dataset';
import { call, columnRef } from '../dataset/expression';
import { filter, type Plan } from '../dataset/plan';
import { pick, relationOf, select } from '../dataset/relation';
import type { Interval } from '../dataset/time';
import type { Misfits, Refuse } from '../dataset/value-types';
import { DataError, inWords, quoteAll } from '../errors';
import type { SparkPlatform } from '../platform';
import { type Check, type CheckResult, requirePassed, runChecks } from '../quality/check';
import { areWhole, type Partition, partitionsIn, listPartitions, inAnyOf } from './partitions';
import { readVersion, requireNone } from './read';
import type { Change, Layout, StagedWrite, Write } from './store';
import { Table } from './table';

/** Add the rows; replace the whole table; or replace exactly these days, also any that now has no rows. */
export type WriteMode = 'append' | 'replace' | { readonly replace: Interval };

export interface WriteOptions<R> {
  readonly mode: WriteMode;
  /** They see the replaced rows, or for an append the whole table as it would be. */
  readonly checks?: readonly Check<R>[];
}

export interface WriteResult {
  readonly rows: number;
  /** The version that the write made; on Iceberg, a snapshot id. Null if the table is still as it was created. */
  readonly snapshot: string | null;
  readonly checks: readonly CheckResult[];
}

/** Refuses, in words, rows that do not have exactly a table's columns. */
export type FitsTable<Given, Declared> = Refuse<Misfits<Given, Declared>>;

/** Stages the rows, checks them and publishes them in one atomic change. The table is created if it is missing. */
export async function writeDatasetToTable<Given, R>(
  platform: SparkPlatform,
  rows: Dataset<Given> & NoInfer<FitsTable<Given, R>>,
  table: Table<R>,
  { mode, checks = [] }: NoInfer<WriteOptions<R>>,
): Promise<WriteResult> {
  const staged = await stageWrite(platform, rows, table, mode);
  const results = await runChecks(checks, stagedRows(platform, table, staged), { name: staged.table });
  requirePassed(results);
  return { rows: staged.rows, snapshot: await platform.store.publish(platform.engine, staged), checks: results };
}

/** The same without a declaration: the rows must match the table, or if it is missing they define it. */
export async function writeDataFrameToTable(
  platform: SparkPlatform,
  rows: DataFrame,
  name: string,
  { mode }: { readonly mode: 'append' | 'replace' },
): Promise<WriteResult> {
  const stored = await platform.store.describe(platform.engine, platform.qualify(name));
  const fields = stored?.fields ?? (await rows.schema()).map((field) => ({ ...field, nullable: true }));
  const columns = Object.fromEntries(fields.map(({ name, type, nullable }) => [name, new ColumnType(type, nullable)]));
  const staged = await stageWrite(platform, rows, new Table(name, columns, undefined), mode);
  return { rows: staged.rows, snapshot: await platform.store.publish(platform.engine, staged), checks: [] };
}

/** @internal Writes the rows where no reader sees them, and makes sure that they are what the table declares. */
export async function stageWrite(
  platform: SparkPlatform,
  rows: Dataset<unknown>,
  table: Table,
  mode: WriteMode,
): Promise<StagedWrite> {
  const { engine, store } = platform;
  const write = { table: platform.qualify(table.name), id: randomUUID(), change: changeOf(table, mode) };
  await requireFit(platform, rows, table);

  await store.openForWriting(engine, write.table, declaredLayout(table));
  const layout = await requireWritable(platform, table, mode);

  const { plan } = select(
    rows.relation,
    pick(
      rows.relation,
      layout.fields.map(({ name }) => name),
    ),
  );
  const staged = await stageNotingPartitions(platform, write, plan);
  requireNone(
    write.table,
    await forbiddenNulls(engine, stagedRows(platform, table, staged).relation, layout.fields, table.fields),
  );
  return staged;
}

/** @internal Refuses a table that exists unless it is laid out as declared. */
export async function requireWritable(platform: SparkPlatform, table: Table, mode: WriteMode): Promise<Layout> {
  const name = platform.qualify(table.name);
  const layout = await platform.store.layoutOf(platform.engine, name);
  const problems = differences(layout.fields, table.fields, { exact: true });
  const { partitionedBy } = declaredLayout(table);
  // With other partitions, replacing a day would replace more than that day, or less.
  if (typeof mode === 'object' && String(layout.partitionedBy) !== String(partitionedBy)) {
    problems.push(
      `it is partitioned by ${inWords(layout.partitionedBy) || 'nothing'}, not by ${quoteAll(partitionedBy)}`,
    );
  }
  requireNone(name, problems);
  return layout;
}

/** @internal Has Spark analyse the rows, and refuses them unless they have exactly the table's columns. */
export async function requireFit(platform: SparkPlatform, rows: Dataset<unknown>, table: Table): Promise<void> {
  const problems = differences(await platform.engine.schema(rows.relation.plan), table.fields, { exact: true });
  if (problems.length > 0)
    throw new DataError(`The rows do not fit ${platform.qualify(table.name)}: ${problems.join('; ')}.`);
}

/** @internal The part of the table that a staged write touches, as it would be once published. */
export function stagedRows<R>(
  platform: SparkPlatform,
  table: Table<R>,
  { change, version, filled }: StagedWrite,
): Dataset<R> {
  const rows = readVersion(platform, table, version, {});
  if (change.kind !== 'replace-interval') return rows;
  return new Dataset(relationOf(filter(rows.relation.plan, inAnyOf(change, filled)), table.fields), platform.engine);
}

function declaredLayout({ fields, partitionedBy }: Table): Layout {
  return { fields, partitionedBy: partitionedBy ? [partitionedBy.column] : [] };
}

/** @internal */
export function changeOf(table: Table, mode: WriteMode): Change {
  if (mode === 'append') return { kind: 'append' };
  if (mode === 'replace') return { kind: 'replace-table' };
  if (typeof mode !== 'object') throw new DataError("A write's mode is 'append', 'replace' or { replace: interval }.");
  const partitions = partitionsIn(table, mode.replace);
  if (areWhole({ ...partitions, interval: mode.replace })) return { kind: 'replace-interval', ...partitions };
  const advice =
    partitions.type === 'timestamp' ? '' : ' Use intervals that start at midnight, or partition it by hour().';
  throw new DataError(
    `${table.name} is replaced by whole ${table.partitionedBy?.by}s, and the interval is not made of those.${advice}`,
  );
}

async function stageNotingPartitions({ engine, store }: SparkPlatform, write: Write, plan: Plan): Promise<StagedWrite> {
  const { change } = write;
  if (change.kind !== 'replace-interval') {
    const { rows, version } = await store.stage(engine, write, plan);
    return { ...write, rows, version, filled: [] };
  }

  const column = columnRef(change.column);
  const partition =
    change.type === 'timestamp' ? call('date_format', column, operand("yyyy-MM-dd'T'HH:mm:ss.SSSSSS'Z'").node) : column;
  const found = [{ name: 'partitions', value: call('to_json', call('collect_set', partition)) }];
  const { rows, version, metrics } = await store.stage(engine, write, {
    kind: 'observe',
    input: plan,
    name: write.id,
    metrics: found,
  });
  // A metric goes missing when the optimiser removes its node. That means unknown, never none.
  const json =
    rows === 0
      ? '[]'
      : (metrics.partitions ??
        (await engine.rows({ kind: 'aggregate', input: plan, keys: [], values: found }))[0]?.partitions);
  const filled = (JSON.parse(json as string) as Partition[]).sort();

  const wanted = new Set(listPartitions(change));
  const strays = filled.filter((value) => !wanted.has(value));
  if (strays.length > 0) {
    throw new DataError(
      `Rows for ${write.table} lie outside the ${change.type === 'timestamp' ? 'hours' : 'days'} being replaced: "${change.column}" is ${strays.slice(0, 3).join(', ')}. Nothing was published.`,
    );
  }
  return { ...write, rows, version, filled };
}
