import type { Step } from '../../dag/step';
import type { Run } from '../../graph/run-plan';
import type { Series } from '../../records/intervals';
import type { Records } from '../../records/records';
import type { Author } from '../../records/writes';
import { spanOf } from '../../graph/time/interval';
import type { SparkPlatform } from '../../sparkutils';
import type { Rebuild } from './upstream';
import type { Tables } from '../../state/table-records';
import { thisRun } from '../../activities/this-run';

/** What an attempt at a step works with. */
export interface StepContext {
  readonly run: Run;
  readonly series: Series;
  /** Of the pipeline's schedule. */
  readonly timeZone: string;
  readonly steps: ReadonlyMap<string, Step>;
  readonly rebuild: Rebuild;
  /** Called only when Spark is needed, which for a task with no rows is never. */
  readonly platform: () => SparkPlatform;
  readonly records: Records;
  readonly signal: AbortSignal;
}

export function tablesFor({ platform, records, signal }: StepContext): Tables {
  return { platform: platform(), records, signal };
}

export function authorOf(step: string, series: Series, { interval }: Run): Author {
  return { ...series, runId: thisRun().workflowId, step, span: interval ? spanOf(interval) : undefined };
}
