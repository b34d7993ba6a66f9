import type { Decision } from './decisions';
import type { AlertKind, StepKind, StepOutput } from './run-plan';
import type { Interval, Span } from './time/interval';

/** The rows that a step read from a table or wrote to it. */
export interface TableRows {
  readonly table: string;
  readonly rows: number;
  /** The version that was read, or that the write made. Null for a table that was never written. */
  readonly snapshot: string | null;
}

export interface CheckOutcome {
  /** The step that declared it. */
  readonly step: string;
  readonly name: string;
  readonly on: string;
  readonly status: 'passed' | 'warned' | 'quarantined' | 'failed';
  readonly offenders: number;
  readonly message?: string;
  /** Of `usualRowCount`: how many rows there were. */
  readonly rows?: number;
  /** Where a backfill has put several intervals in the run by itself: the offenders in each that has any, by its name. */
  readonly intervals?: Readonly<Record<string, number>>;
}

export interface StepResult {
  readonly name: string;
  readonly kind: StepKind;
  /** A step is `not-run` when a failure has held it back, and `reused` when a rerun took it over. */
  readonly status: 'waiting' | 'running' | 'done' | 'reused' | 'skipped' | 'failed' | 'cancelled' | 'not-run';
  /** How long after the run it began. */
  readonly afterMs?: number;
  readonly ms?: number;
  readonly read?: readonly TableRows[];
  readonly written?: TableRows;
  /** The most memory that one of Spark's tasks held for it, and what all of them spilled to disk. */
  readonly spark?: { readonly peakMemoryBytes: number; readonly spilledBytes: number };
  /** What a task has given to `run.metric`. */
  readonly metrics?: Readonly<Record<string, number>>;
  /** That it has taken longer than its `warnAfter`. */
  readonly warning?: string;
  /** What a task returned, if its JSON has up to 1,000 characters; or why it skipped itself. */
  readonly value?: unknown;
  /** What a task has said for people to read. */
  readonly report?: string;
  /** Who has approved it, or marked it as done, and why. */
  readonly decision?: Decision;
  readonly error?: string;
}

/** What the activity that has run a step answers. */
export interface StepOutcome extends Pick<StepResult, 'spark' | 'metrics'> {
  /** There is none if the step has skipped itself. */
  readonly handoff?: StepOutput;
  readonly skipped?: string;
  readonly report?: string;
  readonly checks?: readonly CheckOutcome[];
  readonly read?: readonly TableRows[];
  readonly written?: TableRows;
  /** Of a transform: the columns of each result, for people to read. */
  readonly schemas?: Readonly<Record<string, string>>;
}

/** What a run returns; also what a failed run carries as its failure's details, and an open one as its progress. */
export interface RunResult {
  readonly version: 1;
  readonly pipeline: string;
  readonly interval: Interval | null;
  readonly intervalName: string | null;
  readonly database: string;
  readonly status: 'running' | 'done' | 'failed' | 'cancelled';
  readonly ms: number;
  readonly steps: readonly StepResult[];
  readonly checks: readonly CheckOutcome[];
  /** Each alert that was due, with an error if it could not be sent. */
  readonly alerts?: readonly { readonly on: AlertKind; readonly error?: string }[];
  readonly error?: string;
}

/** One run of a backfill: one interval, or several in a row. */
export interface BackfillRun extends Span {
  readonly name: string;
  readonly intervals: number;
  /** Of a batch: the runs that it stands in for. */
  readonly parts?: readonly BackfillRun[];
}

/** What a backfill returns, carries as its failure's details, and shows as its progress. The counts are of intervals. */
export interface BackfillReport {
  readonly version: 1;
  readonly pipeline: string;
  readonly status: 'running' | 'paused' | 'done' | 'failed' | 'cancelled';
  readonly total: number;
  readonly done: number;
  readonly failed: number;
  readonly running: readonly string[];
  /** The first 200 runs that failed. */
  readonly failures: readonly { readonly name: string; readonly id: string; readonly error: string }[];
  /** What its runs have warned of: the first 20 warnings, each from the first run that had it. */
  readonly warnings?: readonly (CheckOutcome & { readonly interval: string })[];
  /** With `downstream`: the pipelines that it goes on to, in order. The counts above include their intervals. */
  readonly downstream?: readonly { readonly pipeline: string; readonly intervals: number }[];
  /** With `downstream`: why each pipeline that it reaches, and does not run, is left out. */
  readonly leftOut?: readonly string[];
  /** Of a dry run: the names of the first 10,000 intervals. With `downstream`, each follows its pipeline's. */
  readonly intervals?: readonly string[];
}

export const PROGRESS_QUERY = 'progress';
export const [PAUSE_SIGNAL, RESUME_SIGNAL] = ['pause', 'resume'];
