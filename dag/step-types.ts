// How the compiler follows datasets and results from step to step.
import type { Duration } from '../graph/time/duration';
import type { TriggerRule } from '../graph/trigger-rules';
import type { Check, Dataset, Files, Int, LocalDate, Long, RowOf, Table, Timestamp } from '../sparkutils';
import type { NamesOfType } from '../sparkutils/plan/value-types';
import type { MergeMode } from '../sparkutils/tables/write-mode';
import type { DatasetRef, TaskRef } from './refs';
import type { StepOptions } from './step-options';

export type OneOrNamed<T> = T | Readonly<Record<string, T>>;

type HasRows = Table | Files | Dataset<unknown>;

export type RefsTo<T> = T extends HasRows ? DatasetRef<RowOf<T>> : { readonly [K in keyof T]: DatasetRef<RowOf<T[K]>> };

type Resolved<T> = T extends DatasetRef<infer R> ? Dataset<R> : T extends TaskRef<infer Value> ? Value : never;

type MaybeAbsent<When> = When extends 'all-success' ? never : undefined;

/** What a step's function is handed. Under any other rule than `all-success`, an input may not have been made. */
export type Given<T, When extends TriggerRule = 'all-success'> = T extends DatasetRef | TaskRef
  ? Resolved<T> | MaybeAbsent<When>
  : { readonly [K in keyof T]: Resolved<T[K]> | MaybeAbsent<When> };

// The first case is the compiler's first look at a call, before it has read the transform and knows its results.
type ChecksOn<T> =
  OneOrNamed<Dataset<unknown>> extends T
    ? object
    : T extends HasRows
      ? readonly Check<RowOf<T>>[]
      : { readonly [K in keyof T]?: readonly Check<RowOf<T[K]>>[] };

type RowsOf<Tables> = Tables extends Table ? RowOf<Tables> : RowOf<Tables[keyof Tables]>;

export interface ByWatermark<Tables> {
  /** A non-null column that grows with each new or changed row. */
  readonly watermark: NamesOfType<RowsOf<Tables>, Timestamp | LocalDate | Int | Long>;
  /** How far below the watermark a row that comes late is still found. */
  readonly overlap?: Duration | number;
}

export interface ReadOptions<Tables> extends StepOptions {
  /**
   * How much to read of a table that is partitioned by time: the run's interval, that and some before it, or all.
   * Or, of any table, what is new by a watermark.
   */
  readonly window?: 'interval' | { readonly lookback: number } | 'all' | ByWatermark<Tables>;
  readonly checks?: ChecksOn<Tables>;
}

export interface TransformOptions<Inputs, Outputs> extends StepOptions {
  /** They run before a write or a task that this step feeds. As a function, they can also look at its inputs. */
  readonly checks?: ChecksOn<Outputs> | ((inputs: Given<Inputs>) => ChecksOn<Outputs>);
  /** Computes the results now, into scratch tables that last as long as the run: for one that is costly or used twice. */
  readonly materialize?: boolean;
}

export interface WriteOptions<R> extends StepOptions {
  /** In place of replacing the run's interval: replace the whole table, append to it, or merge into it by a key. */
  readonly mode?: 'replace' | 'append' | MergeMode<R>;
  /** They run on the staged rows, which no reader can see yet. */
  readonly checks?: readonly Check<R>[];
}

export interface UpdateOptions<R> extends WriteOptions<R> {
  /** A column whose greatest value the function is told, to pick out what is newer. */
  readonly latest?: NamesOfType<R, Timestamp>;
}

export interface StagingOptions<R> extends StepOptions {
  /** Also the files that are loaded already. */
  readonly again?: boolean;
  readonly checks?: readonly Check<R>[];
}

export interface FanOutOptions extends Omit<StepOptions, 'when'> {
  /** How many items run at once. The default is 16. */
  readonly concurrency?: number;
}

/** A program, and what follows it on its command line. */
export type Arguments = readonly (string | number)[];

export interface ExecOptions<When extends TriggerRule = TriggerRule> extends StepOptions<When> {
  /** Where the program starts. The default is the project's folder. */
  readonly cwd?: string;
  /** Variables besides the worker's own and the run's. */
  readonly env?: Readonly<Record<string, string | undefined>>;
  /** With false it gets no `SPARK_REMOTE`, and no Spark is started for it. */
  readonly usesSpark?: boolean;
}
