import { differences, forbiddenNulls } from '../../dataset/conformance';
import { type DataFrame, Dataset } from '../../dataset/dataset';
import { pick, type Relation, relationOf, select } from '../../dataset/relation';
import { DataError, shellWord } from '../../errors';
import type { Field } from '../../plan/data-type';
import { filter, type Plan } from '../../plan/plan';
import type { Interval } from '../../plan/time';
import type { SparkPlatform } from '../../platform';
import { toArrow } from '../../spark/encode/to-arrow';
import { undeclaredIn } from '../../tables/open-schema';
import { inInterval, partitionsIn, rowsIn } from '../../tables/partitions';
import type { StoredTable } from '../../tables/store';
import type { Table } from '../../tables/table';
import type { Version } from '../../tables/version';
import { requireMonths, requirePlaced, requireSameUnit, requireSameZone } from './placement';

export interface ReadTableOptions {
  /** Only this interval, of a table that is partitioned by time. */
  readonly interval?: Interval | undefined;
}

/** A table as it is now, with whatever columns it has. Later writes do not change what the result reads. */
export async function readTableAsDataFrame(platform: SparkPlatform, name: string): Promise<DataFrame> {
  const table = platform.qualify(name);
  const stored = await platform.store.describe(platform.engine, table);
  if (!stored) throw new DataError(`Table ${table} does not exist.`);
  const source = await checkedScan(platform, table, stored, stored.fields);
  return new Dataset(relationOf({ kind: 'table', name: table, source }, stored.fields), platform.engine);
}

/** A table as it is now, checked against its declaration. Later writes do not change what the result reads. */
export async function readTableAsDataset<R>(
  platform: SparkPlatform,
  table: Table<R>,
  options: ReadTableOptions = {},
): Promise<Dataset<R>> {
  const whole = table.with(await undeclaredOf(platform, table));
  return readVersion(platform, whole, await pinTable(platform, whole, options), options);
}

/** @internal The other columns that an open table has now. */
export async function undeclaredOf(platform: SparkPlatform, table: Table): Promise<Field[]> {
  const stored = table.open ? await platform.store.describe(platform.engine, platform.qualify(table.name)) : undefined;
  return undeclaredIn(stored?.fields ?? [], table.fields);
}

/** @internal Checks a table against its declaration, and returns the version that passed. */
export async function pinTable(
  platform: SparkPlatform,
  table: Table,
  options: ReadTableOptions,
): Promise<Version | null> {
  const stored = await describeDeclared(platform, table, options);
  const { fields, version } = stored;
  const { relation } = readVersion(platform, table, version, options);
  await requireMonths(platform, table, stored);
  if (options.interval) await requirePlaced(platform, table, stored, options.interval);
  requireNone(platform.qualify(table.name), await forbiddenNulls(platform.engine, relation, fields, table.fields));
  return version;
}

/** @internal The part of that check which reads no rows. */
export async function describeDeclared(
  platform: SparkPlatform,
  table: Table,
  { interval }: ReadTableOptions = {},
): Promise<StoredTable> {
  const name = platform.qualify(table.name);
  const stored = await platform.store.describe(platform.engine, name);
  if (!stored) {
    const like = table.name === table.declaredName ? '' : ` --like ${shellWord(table.declaredName)}`;
    throw new DataError(
      `Table ${name} does not exist. Load it first: headrace load ${shellWord(name)} <file.csv>${like}`,
    );
  }
  requireNone(name, differences(stored.fields, table.fields, { exact: false }));
  requireSameUnit(name, table, stored);
  if (interval) requireSameZone(name, table, stored);
  await checkedScan(platform, name, stored, table.fields);
  return stored;
}

/** @internal */
export function readVersion<R>(
  platform: SparkPlatform,
  table: Table<R>,
  version: Version | null,
  options: ReadTableOptions,
): Dataset<R> {
  const source = version === null ? nothing(table.fields) : platform.store.scan(platform.qualify(table.name), version);
  return readSource(platform, table, source, options);
}

/** @internal Some rows of a table. How they are found is no part of a fingerprint. */
export function readSource<R>(
  platform: SparkPlatform,
  table: Table<R>,
  source: Plan,
  { interval }: ReadTableOptions = {},
): Dataset<R> {
  return new Dataset(declaredRows(table, platform.qualify(table.name), source, interval), platform.engine);
}

/** @internal A table's columns with no rows behind them, for building a pipeline's graph without Spark. */
export function placeholderOf<R>(table: Table<R>, interval?: Interval): Dataset<R> {
  return new Dataset(declaredRows(table, table.name, undefined, interval), undefined);
}

/** @internal */
export function requireNone(table: string, problems: readonly string[]): void {
  if (problems.length > 0) throw new DataError(`Table ${table} differs from its declaration: ${problems.join('; ')}.`);
}

function declaredRows(table: Table, name: string, source: Plan | undefined, interval: Interval | undefined): Relation {
  const plan: Plan<'table'> = { kind: 'table', name, source, partitionedBy: table.partitionedBy?.column };
  const relation = relationOf(interval ? during(plan, table, interval) : plan, table.fields);
  return select(relation, pick(relation));
}

function during(plan: Plan<'table'>, table: Table, interval: Interval): Plan {
  const [partitions, rows] = [partitionsIn(table, interval), rowsIn(table, interval)];
  if (partitions.type !== 'timestamp' || !partitions.cut || !plan.source) return filter(plan, rows);
  // Open runs hold fingerprints in which hours are picked out by the partition alone, and a source is no part of one.
  return filter({ ...plan, source: filter(plan.source, rows) }, inInterval(partitions));
}

async function checkedScan(
  platform: SparkPlatform,
  table: string,
  { version }: StoredTable,
  needed: readonly Field[],
): Promise<Plan> {
  if (version === null) return nothing(needed);
  const scan = platform.store.scan(table, version);
  const changed = differences(await platform.engine.schema(scan), needed, { exact: false });
  if (changed.length === 0) return scan;
  throw new DataError(
    `${table} was altered after its last write, and a version keeps the columns that it was written with: there ${changed.join('; ')}. ` +
      `To make a new version, run: INSERT INTO ${table} SELECT * FROM ${table} LIMIT 0`,
  );
}

const nothing = (fields: readonly Field[]): Plan => ({ kind: 'local', arrow: toArrow([], fields) });
