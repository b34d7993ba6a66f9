// Staging the rows that replace an interval.
import { operand } from '../dataset/column';
import type { Metrics } from '../spark/engine';
import { call, columnRef, type Named } from '../plan/expression';
import { filter, type Plan, project, unionOf } from '../plan/plan';
import { freeName, pick, relationOf, toNamed } from '../dataset/relation';
import type { Field } from '../plan/data-type';
import type { Interval } from '../plan/time';
import { DataError } from '../errors';
import type { SparkPlatform } from '../platform';
import { pinForWriting } from './prepare-table';
import { inCut, inInterval, listPartitions, type Partition, type Partitions } from '../tables/partitions';
import type { StagedWrite, Write } from '../tables/store';
import type { Table } from '../tables/table';

export interface Observed {
  readonly write: StagedWrite;
  readonly metrics: Metrics;
}

type IntervalWrite = Write & { readonly change: Partitions };

const ROWS: Named = { name: 'rows', value: call('count', operand(true).node) };

/** `found` is what was observed; `metrics` is the same, or nothing if rows have passed more than once. */
export async function stageObserved({ engine, store }: SparkPlatform, write: Write, plan: Plan, wanted?: Named[]) {
  const { metrics: found, ...staging } = await store.stage(
    engine,
    write,
    wanted ? { kind: 'observe', input: plan, name: write.id, metrics: [ROWS, ...wanted] } : plan,
  );
  // Into a table with a sort order, Spark samples the rows before it writes them, and so counts them twice.
  const metrics = found.rows === BigInt(staging.rows) ? found : {};
  return { write: { ...write, ...staging, filled: [] }, metrics, found };
}

export async function stageWhole(platform: SparkPlatform, write: IntervalWrite, plan: Plan): Promise<Observed> {
  const { change } = write;
  const wanted = [partitionsFilled(change)];
  const { found, ...staged } = await stageObserved(platform, write, plan, wanted);
  const filled = staged.write.rows === 0 ? [] : partitionsFrom(await orQueried(platform, found, plan, wanted));

  const allowed = new Set(listPartitions(change));
  const strays = filled.filter((value) => !allowed.has(value));
  if (strays.length > 0) {
    throw new DataError(
      `Rows for ${write.table} lie outside the ${change.type === 'timestamp' ? 'hours' : 'days'} being replaced: "${change.column}" is ${strays.slice(0, 3).join(', ')}. Nothing was published.`,
    );
  }
  return { ...staged, write: { ...staged.write, filled } };
}

/** The partitions are written whole, with the rows that they hold outside the interval. So it holds only on that version. */
export async function stageCut(
  platform: SparkPlatform,
  write: IntervalWrite,
  plan: Plan,
  { table, fields, cut }: { readonly table: Table; readonly fields: readonly Field[]; readonly cut: Interval },
): Promise<Observed> {
  const { change } = write;
  const { version, rows: stored } = await pinForWriting(platform, table, { replace: cut });
  const isInside = call('<=>', call('and', inInterval(change), inCut(table, cut, 'replace')), operand(true).node);
  const kept = filter(filter(stored.relation.plan, inInterval(change)), call('not', isInside));

  const columns = toNamed(pick(relationOf(plan, fields)));
  const isNew = freeName('new', stored.relation);
  const marked = (rows: Plan, mark: boolean) => project(rows, [...columns, { name: isNew, value: operand(mark).node }]);
  const all = unionOf([marked(plan, true), marked(kept, false)]);
  const from = table.partitionedBy?.from ?? '';
  const shown = call('to_json', call('struct', columnRef(from), columnRef(change.column)));
  const wanted = [
    partitionsFilled(change),
    { name: 'added', value: call('count_if', columnRef(isNew)) },
    { name: 'stray', value: call('min', call('when', call('and', columnRef(isNew), call('not', isInside)), shown)) },
  ];
  const observing: Plan = { kind: 'observe', input: all, name: `${write.id} cut`, metrics: wanted };
  const { metrics, write: staged } = await stageObserved(platform, write, project(observing, columns), []);
  const found = await orQueried(platform, metrics, all, wanted);
  if (typeof found.stray === 'string') {
    throw new DataError(
      `Rows for ${write.table} lie outside the interval being replaced, ${cut.start} to ${cut.end}, or its partitions: one has ${found.stray}. Nothing was published.`,
    );
  }
  const own = { rows: Number(found.added), filled: partitionsFrom(found), dependent: true, base: version };
  return { write: { ...staged, ...own }, metrics };
}

/** A metric goes missing when the optimiser removes its node. That means unknown, never none. */
async function orQueried({ engine }: SparkPlatform, found: Metrics, input: Plan, values: Named[]): Promise<Metrics> {
  if (values.every(({ name }) => found[name] !== undefined)) return found;
  return (await engine.rows({ kind: 'aggregate', input, keys: [], values }))[0] ?? {};
}

function partitionsFilled({ column, type }: Partitions): Named {
  const value = columnRef(column);
  const partition =
    type === 'timestamp' ? call('date_format', value, operand("yyyy-MM-dd'T'HH:mm:ss.SSSSSS'Z'").node) : value;
  return { name: 'partitions', value: call('to_json', call('collect_set', partition)) };
}

const partitionsFrom = ({ partitions }: Metrics) => (JSON.parse(partitions as string) as Partition[]).sort();
