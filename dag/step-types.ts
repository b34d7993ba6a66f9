// How the compiler follows datasets and results from step to step.
import type { TriggerRule } from '../graph/trigger-rules';
import type { Check, Dataset, RowOf, Table } from '../sparkutils';
import type { DatasetRef, TaskRef } from './refs';
import type { StepOptions } from './step-options';

export type OneOrNamed<T> = T | Readonly<Record<string, T>>;

export type RefsTo<T> = T extends Table | Dataset<unknown>
  ? DatasetRef<RowOf<T>>
  : { readonly [K in keyof T]: DatasetRef<RowOf<T[K]>> };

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
    : T extends Table | Dataset<unknown>
      ? readonly Check<RowOf<T>>[]
      : { readonly [K in keyof T]?: readonly Check<RowOf<T[K]>>[] };

export interface ReadOptions<Tables> extends StepOptions {
  /** How much to read of a table that is partitioned by time: the run's interval, that and some before it, or all. */
  readonly window?: 'interval' | { readonly lookback: number } | 'all';
  readonly checks?: ChecksOn<Tables>;
}

export interface TransformOptions<Inputs, Outputs> extends StepOptions {
  /** They run before a write or a task that this step feeds. As a function, they can also look at its inputs. */
  readonly checks?: ChecksOn<Outputs> | ((inputs: Given<Inputs>) => ChecksOn<Outputs>);
}

export interface WriteOptions<R> extends StepOptions {
  /** They run on the staged rows, which no reader can see yet. */
  readonly checks?: readonly Check<R>[];
}

export interface FanOutOptions extends Omit<StepOptions, 'when'> {
  /** How many items run at once. The default is 16. */
  readonly concurrency?: number;
}
