// What the records keep of a run that has ended.
import { findPipeline, type Pipeline } from '../dag/pipeline';
import type { Footprint } from '../graph/footprint';
import type { CheckOutcome, RunResult } from '../graph/results';
import type { Run } from '../graph/run-input';
import { type Span, spanOf } from '../graph/time/interval';
import type { Records } from '../records/records';
import type { Pin } from '../sparkutils/tables/version';

export interface RunEnd {
  readonly run: Run;
  readonly result: RunResult;
  readonly began: number;
  readonly fingerprint: string;
  readonly read: readonly Pin[];
  /** A run that the first release ended has none. */
  readonly footprint?: Footprint;
  readonly triggers: readonly Pin[] | undefined;
}

/** Under what name, and for what span, a check's count of rows is kept for later runs. */
export const countedAs = ({ step, on }: Pick<CheckOutcome, 'step' | 'on'>) => JSON.stringify([step, on]);

export const countedOver = ({ interval }: Run, now: number): Span =>
  interval ? spanOf(interval) : { from: now, to: now };

export async function recordRunEnd(
  workflowId: string,
  { run, result, began, fingerprint, read, footprint, triggers }: RunEnd,
  pipelines: readonly Pipeline[],
  records: Records,
): Promise<void> {
  const span = countedOver(run, began);
  for (const check of result.status === 'done' && span.to <= began ? result.checks : []) {
    if (check.rows === undefined) continue;
    await records.rowCounts.note(
      findPipeline(pipelines, run.pipeline).seriesOf(run),
      countedAs(check),
      span,
      check.rows,
    );
  }
  const made = result.steps.flatMap(({ written }) => (written ? { ...written, version: written.snapshot } : []));
  if (run.interval && result.status !== 'cancelled' && !(await records.writes.anyUndone(made))) {
    const pipeline = findPipeline(pipelines, run.pipeline);
    const spans = pipeline.schedule.grid.split(spanOf(run.interval));
    const outputs = footprint?.outputs.map((output) => ({ ...output, ofOneInterval: spans.length === 1 }));
    const done = result.status === 'done' ? { fingerprint, inputs: read, ...footprint, outputs } : undefined;
    // A run that began before an interval was over has seen only part of it, so that one is still missing.
    const closed = spans.filter(({ to }) => to <= began);
    await records.intervals.note(pipeline.seriesOf(run), closed, { id: workflowId, done, triggers: triggers ?? [] });
  }
}
