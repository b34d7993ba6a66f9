import { randomUUID } from 'node:crypto';
import { hasErrorClass } from '../connect/spark-error';
import { operand } from '../dataset/column';
import { forbiddenNulls } from '../dataset/conformance';
import type { Field } from '../dataset/data-type';
import { Dataset } from '../dataset/dataset';
import type { Metrics } from '../dataset/engine';
import { call, columnRef, type Named } from '../dataset/expression';
import { filter, type Plan } from '../dataset/plan';
import { columnOf, type Relation, relationOf, select } from '../dataset/relation';
import { DataError } from '../errors';
import type { SparkPlatform } from '../platform';
import { Check, requirePassed } from '../quality/check';
import { Inspection } from '../quality/inspection';
import { unique } from '../quality/query-checks';
import { notNull } from '../quality/row-checks';
import type { Subject } from '../quality/rule';
import { readyForWriting, requireFit } from './layout';
import { undeclaredIn } from './open-schema';
import { inAnyOf, listPartitions, type Partition, type Partitions } from './partitions';
import { outlineOf, readSource, readVersion, requireNone } from './read';
import type { StagedWrite, Write } from './store';
import type { Table } from './table';
import { type AnyWriteMode, changeOf } from './write-mode';

export interface Staged {
  readonly write: StagedWrite;
  readonly metrics: Metrics;
  /** The rows that were given. */
  readonly added: Dataset<unknown>;
  /** The part of the table that the write touches, as it would be once published. */
  readonly touched: Dataset<unknown>;
}

interface StageOptions {
  /** For the checks that every write has. */
  readonly subject?: Subject;
  /** The same rows, by a plan whose metrics are wanted. */
  readonly observing?: Dataset<unknown> | undefined;
}

/** Writes the rows where no reader sees them, and makes sure that they are what the table declares. */
export async function stage(
  platform: SparkPlatform,
  rows: Dataset<unknown>,
  declared: Table,
  mode: AnyWriteMode,
  { observing, subject }: StageOptions = {},
): Promise<Staged> {
  const { engine, store } = platform;
  const name = platform.qualify(declared.name);
  const change = changeOf(declared, mode);
  const { fields } = await readyForWriting(platform, declared, mode, await requireFit(platform, rows, declared));
  const undeclared = undeclaredIn(fields, declared.fields);
  const table = declared.with(undeclared);

  const demand = async (checks: Check<never>[], given: Dataset<unknown>) => {
    const about = subject ?? { name, samples: true, referenced: outlineOf };
    const results = await new Inspection(checks as Check<unknown>[], given, about).settle();
    requirePassed(results.filter(({ status }) => status === 'failed'));
  };
  const nonNull = table.fields.flatMap((field) => (field.nullable ? [] : notNull(field.name)));

  // A merge reads its source several times. So that is staged first, as if it replaced the table, and never published.
  const common = { table: name, ...(undeclared.length > 0 && { undeclared }) };
  const first = { ...common, id: randomUUID(), change: change.kind === 'merge' ? REPLACE_TABLE : change };
  const plan = inOrderOf(fields, (observing ?? rows).relation);
  const { write, metrics } = await stageObserved(platform, first, plan, observing !== undefined).catch(
    async (error: unknown) => {
      // The store has stopped at the first null. The check says how many there are, and shows some.
      if (hasErrorClass(error, 'NOT_NULL_ASSERT_VIOLATION') || error instanceof DataError) await demand(nonNull, rows);
      throw error;
    },
  );

  const touched = stagedRows(platform, table, write);
  const added = change.kind === 'append' ? appendedRows(platform, table, write) : touched;
  const nulls = await forbiddenNulls(engine, added.relation, fields, table.fields);
  if (nulls.length > 0) await demand(nonNull, added);
  requireNone(name, nulls);
  if (change.kind !== 'merge') return { write, metrics, added, touched };

  const { name: keys, rule } = unique(...(change.keys as [string]));
  await demand([new Check(`${keys} of the rows to merge`, rule)], added);
  const merge = { ...common, id: randomUUID(), change };
  const staging =
    write.version === null || write.rows === 0
      ? { version: null }
      : await store.stageMerge(engine, merge, change.keys, write.version);
  const merged = { ...merge, ...staging, rows: write.rows, filled: [], dependent: true };
  return { write: merged, metrics, added, touched: stagedRows(platform, table, merged) };
}

/** The same, for a write with no checks of its own. */
export async function stageWrite(
  platform: SparkPlatform,
  rows: Dataset<unknown>,
  table: Table,
  mode: AnyWriteMode,
): Promise<StagedWrite> {
  return (await stage(platform, rows, table, mode)).write;
}

export function stagedRows<R>(
  platform: SparkPlatform,
  table: Table<R>,
  { change, version, filled }: StagedWrite,
): Dataset<R> {
  const rows = readVersion(platform, table, version, {});
  if (change.kind !== 'replace-interval') return rows;
  return new Dataset(relationOf(filter(rows.relation.plan, inAnyOf(change, filled)), table.fields), platform.engine);
}

/** An undeclared column that the rows lack is null. */
function inOrderOf(fields: readonly Field[], rows: Relation): Plan {
  const column = ({ name, type }: Field) => (rows.types.has(name) ? columnOf(rows, name) : operand(null, type));
  return select(
    rows,
    fields.map((field) => [field.name, column(field)]),
  ).plan;
}

function appendedRows(platform: SparkPlatform, table: Table, { table: name, version, ...rest }: StagedWrite) {
  if (version === null) return readVersion(platform, table, null, {});
  return readSource(platform, table, platform.store.scanAppended(name, { ...rest, version }));
}

const REPLACE_TABLE = { kind: 'replace-table' } as const;

const ROWS: Named = { name: 'rows', value: call('count', operand(true).node) };

async function stageObserved({ engine, store }: SparkPlatform, write: Write, plan: Plan, observed: boolean) {
  const { change } = write;
  const partitions = change.kind === 'replace-interval' ? [partitionsFilled(change)] : [];
  const wanted = observed ? [ROWS, ...partitions] : partitions;
  const { metrics: found, ...staging } = await store.stage(
    engine,
    write,
    wanted.length > 0 ? { kind: 'observe', input: plan, name: write.id, metrics: wanted } : plan,
  );
  // Into a table with a sort order, Spark samples the rows before it writes them, and so counts them twice.
  const metrics = found.rows === BigInt(staging.rows) ? found : {};
  if (change.kind !== 'replace-interval') return { write: { ...write, ...staging, filled: [] }, metrics };

  // A metric goes missing when the optimiser removes its node. That means unknown, never none.
  const query = async () => (await engine.rows({ kind: 'aggregate', input: plan, keys: [], values: partitions }))[0];
  const json = staging.rows === 0 ? '[]' : (found.partitions ?? (await query())?.partitions);
  const filled = (JSON.parse(json as string) as Partition[]).sort();

  const allowed = new Set(listPartitions(change));
  const strays = filled.filter((value) => !allowed.has(value));
  if (strays.length > 0) {
    throw new DataError(
      `Rows for ${write.table} lie outside the ${change.type === 'timestamp' ? 'hours' : 'days'} being replaced: "${change.column}" is ${strays.slice(0, 3).join(', ')}. Nothing was published.`,
    );
  }
  return { write: { ...write, ...staging, filled }, metrics };
}

function partitionsFilled({ column, type }: Partitions): Named {
  const value = columnRef(column);
  const partition =
    type === 'timestamp' ? call('date_format', value, operand("yyyy-MM-dd'T'HH:mm:ss.SSSSSS'Z'").node) : value;
  return { name: 'partitions', value: call('to_json', call('collect_set', partition)) };
}
