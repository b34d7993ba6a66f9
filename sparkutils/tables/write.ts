import { ColumnType } from '../dataset/column-type';
import type { DataFrame, Dataset } from '../dataset/dataset';
import type { Misfits, Refuse } from '../dataset/value-types';
import type { SparkPlatform } from '../platform';
import { type Check, type CheckResult, requirePassed, runChecks } from '../quality/check';
import { stagedRows, stageWrite } from './staging';
import { Table } from './table';
import type { WriteMode } from './write-mode';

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
