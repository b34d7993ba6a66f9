import type { Interval } from './interval';
import type { StepKind } from './run-plan';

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
  readonly status: 'passed' | 'warned' | 'failed';
  readonly offenders: number;
  readonly message?: string;
}

export interface StepResult {
  readonly name: string;
  readonly kind: StepKind;
  /** A step is `not-run` when one that it uses has not finished well. */
  readonly status: 'waiting' | 'running' | 'done' | 'failed' | 'cancelled' | 'not-run';
  readonly ms?: number;
  readonly read?: readonly TableRows[];
  readonly written?: TableRows;
  readonly error?: string;
}

/** What a run returns; also what a failed run carries as its failure's details, and an open one as its progress. */
export interface RunResult {
  readonly version: 1;
  readonly pipeline: string;
  readonly interval: Interval | null;
  readonly database: string;
  readonly status: 'running' | 'done' | 'failed' | 'cancelled';
  readonly ms: number;
  readonly steps: readonly StepResult[];
  readonly checks: readonly CheckOutcome[];
  readonly error?: string;
}

export const PROGRESS_QUERY = 'progress';
