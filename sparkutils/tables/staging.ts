import { randomUUID } from 'node:crypto';
import { operand } from '../dataset/column';
import { differences, forbiddenNulls } from '../dataset/conformance';
import { Dataset } from '../dataset/dataset';
import { call, columnRef } from '../dataset/expression';
import { filter, type Plan } from '../dataset/plan';
import { pick, relationOf, select } from '../dataset/relation';
import { DataError, inWords, quoteAll } from '../errors';
import type { SparkPlatform } from '../platform';
import { areWhole, inAnyOf, listPartitions, type Partition, partitionsIn } from './partitions';
import { readVersion, requireNone } from './read';
import type { Change, Layout, StagedWrite, Write } from './store';
import type { Table } from './table';
import type { WriteMode } from './write-mode';

/** Writes the rows where no reader sees them, and makes sure that they are what the table declares. */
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

  const inStoredOrder = layout.fields.map(({ name }) => name);
  const { plan } = select(rows.relation, pick(rows.relation, inStoredOrder));
  const staged = await stageNotingPartitions(platform, write, plan);
  const { relation } = stagedRows(platform, table, staged);
  requireNone(write.table, await forbiddenNulls(engine, relation, layout.fields, table.fields));
  return staged;
}

/** Refuses a table that exists unless it is laid out as declared. */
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

/** Has Spark analyse the rows, and refuses them unless they have exactly the table's columns. */
export async function requireFit(platform: SparkPlatform, rows: Dataset<unknown>, table: Table): Promise<void> {
  const problems = differences(await platform.engine.schema(rows.relation.plan), table.fields, { exact: true });
  if (problems.length > 0) {
    throw new DataError(`The rows do not fit ${platform.qualify(table.name)}: ${problems.join('; ')}.`);
  }
}

/** The part of the table that a staged write touches, as it would be once published. */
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
  const query = async () => (await engine.rows({ kind: 'aggregate', input: plan, keys: [], values: found }))[0];
  const json = rows === 0 ? '[]' : (metrics.partitions ?? (await query())?.partitions);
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
