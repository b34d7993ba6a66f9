import { randomUUID } from 'node:crypto';
import { schemaOf } from '../dataset/column-type';
import type { DataFrame, Dataset } from '../dataset/dataset';
import type { Misfits, Refuse } from '../plan/value-types';
import type { SparkPlatform } from '../platform';
import { stageAudited } from '../quality/run-checks';
import type { Check, CheckResult } from '../quality/check';
import { stageWrite } from './write';
import { Overtaken } from '../tables/store';
import { Table } from '../tables/table';
import { addsToTable, type MergeMode, type WriteMode } from '../tables/write-mode';

export interface WriteOptions<R> {
  readonly mode: WriteMode | MergeMode<R>;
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

/** Refuses, in words, rows that do not have exactly a table's columns. */
export type FitsTable<Given, Declared> = Refuse<Misfits<Given, Declared>>;

/** How often a write is staged again because another has changed the rows that it depends on. */
const MAX_RESTAGES = 20;

/** Stages the rows, checks them and publishes them in one atomic change. The table is created if it is missing. */
export async function writeDatasetToTable<Given, R>(
  platform: SparkPlatform,
  rows: Dataset<Given> & NoInfer<FitsTable<Given, R>>,
  table: Table<R>,
  { mode, checks = [], samples = true }: NoInfer<WriteOptions<R>>,
): Promise<WriteResult> {
  const { store, engine } = platform;
  const interval = typeof mode === 'object' && 'replace' in mode ? mode.replace : undefined;
  const write = {
    table,
    mode,
    checks: checks as readonly Check<unknown>[],
    subject: { samples, interval },
    // One id for all rounds, so that a second does not quarantine the rows again.
    origin: { id: randomUUID(), repeats: !addsToTable(mode) },
  };
  for (let round = 0; ; round++) {
    const audit = await stageAudited(platform, { rows, inspections: [], observing: () => rows }, write);
    try {
      for (const rejects of audit.rejects) await store.publish(engine, rejects);
      return { rows: audit.staged.rows, snapshot: await store.publish(engine, audit.staged), checks: audit.checks };
    } catch (error) {
      if (round === MAX_RESTAGES || !(error instanceof Overtaken)) throw error;
    }
  }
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

  const staged = await stageWrite(platform, rows, new Table(name, { columns: schemaOf(fields) }), mode);
  return { rows: staged.rows, snapshot: await platform.store.publish(platform.engine, staged), checks: [] };
}
