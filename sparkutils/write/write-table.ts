import { schemaOf } from '../dataset/column-type';
import type { DataFrame, Dataset } from '../dataset/dataset';
import type { Refuse } from '../plan/sentences';
import type { Misfits, Nullable } from '../plan/value-types';
import type { SparkPlatform } from '../platform';
import type { Check, CheckResult } from '../quality/check';
import { WriteConflict } from '../tables/store';
import { Table } from '../tables/table';
import type { MergeMode, WriteMode } from '../tables/write-mode';
import { type Conflict, stageAndPublish } from './restage';
import { newOrigin, stageWrite } from './write';

export interface WriteTableOptions<R, Flag extends string = never> {
  readonly mode: WriteMode | MergeMode<R, Flag>;
  /** They see the new rows. After an append or a merge, `unique` and `noRows` see the whole table as it would be. */
  readonly checks?: readonly Check<R>[];
  /** Whether a check's message may show values. Turn it off for private data. */
  readonly samples?: boolean;
}

export interface WriteResult {
  readonly rows: number;
  /** The version that the write made; on Iceberg, a snapshot id. Null if the table is still as it was created. */
  readonly snapshot: string | null;
  readonly checks: readonly CheckResult[];
}

/** Refuses, in words, rows that do not have exactly a table's columns. A row that is flagged as a delete needs only its key. */
export type FitsTable<Given, Declared, Flag extends string = never> = Refuse<
  [Flag] extends [never] ? Misfits<Given, Declared> : Misfits<Given, Nullable<Declared> & Record<Flag, boolean>>
>;

/** Stages the rows, checks them and publishes them in one atomic change. The table is created if it is missing. */
export async function writeDatasetToTable<Given, R, Flag extends string = never>(
  platform: SparkPlatform,
  rows: Dataset<Given> & NoInfer<FitsTable<Given, R, Flag>>,
  table: Table<R>,
  { mode, checks = [], samples = true }: WriteTableOptions<NoInfer<R>, Flag>,
): Promise<WriteResult> {
  const { store, engine } = platform;
  const interval = typeof mode === 'object' && 'replace' in mode ? mode.replace : undefined;
  // One origin for all rounds, so that a second does not quarantine the rows again.
  const options = {
    checks: checks as readonly Check<unknown>[],
    subject: { samples, interval },
    origin: newOrigin(mode),
  };
  const written = await stageAndPublish(
    () => stageWrite(platform, rows, table, mode, options),
    async (staged) => {
      for (const rejects of staged.rejects) await store.publish(engine, rejects);
      return store.publish(engine, staged).then((snapshot) => ({ snapshot }), asConflict);
    },
    () => new WriteConflict(platform.qualify(table.name)),
  );
  return { rows: written.rows, snapshot: written.snapshot, checks: written.checks };
}

/** @internal Any other error is thrown again. */
export function asConflict(error: unknown): Conflict {
  if (error instanceof WriteConflict) return { overtaken: error.message };
  throw error;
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

  return writeDatasetToTable(platform, rows as never, new Table(name, { columns: schemaOf(fields) }), { mode });
}
