// What the records keep of a run that has ended.
import { definitionOf } from '../dag/definition';
import { fingerprintOf } from '../dag/fingerprint';
import { findPipeline, type Pipeline } from '../dag/pipeline';
import { checksOf, privateTablesOf, type Step } from '../dag/step';
import type { Subject } from '../sparkutils/quality/rule';
import type { Footprint } from '../graph/footprint';
import type { CheckOutcome, RunResult } from '../graph/results';
import type { Run } from '../graph/run-input';
import { type Span, spanOf } from '../graph/time/interval';
import type { Claimant } from '../records/claims';
import { productionSeries, type Series } from '../records/intervals';
import type { Records } from '../records/records';
import { withoutValues } from '../records/runs';
import { environmentOf, spelledAsInProduction } from '../sparkutils/tables/environment-name';
import { qualify } from '../sparkutils/tables/table-name';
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
export const countedAs = ({ step, on }: Pick<CheckOutcome, 'step' | 'on'>) =>
  JSON.stringify([step, spelledAsInProduction(on)]);

export const countedOver = ({ interval }: Run, now: number): Span =>
  interval ? spanOf(interval) : { from: now, to: now };

/** What a step's checks are told. An environment is held to the counts that are usual in production. */
export function subjectOfRun(
  run: Run,
  series: Series,
  step: Step,
  name: string,
  { rowCounts }: Records,
): Omit<Subject, 'referenced'> {
  return {
    name,
    step: step.name,
    samples: step.samples,
    interval: run.interval ?? undefined,
    batch: run.batch,
    earlierCounts: (runs) =>
      rowCounts.before(
        productionSeries(series),
        countedAs({ step: step.name, on: name }),
        countedOver(run, Date.now()),
        runs,
      ),
  };
}

/** A run that has ended in an environment, as it is kept for a promotion. */
export interface EnvironmentRun extends RunEnd, Claimant {
  readonly format: 1;
  /** Those of the steps before the writes, which a promotion cannot run again. */
  readonly checks: readonly string[];
  /** The tables whose rows its code forbids to show. Whoever compares them later may have other code. */
  readonly privateTables?: readonly string[];
}

export const checksBeforeWrites = (steps: readonly Step[]) =>
  steps.flatMap((step) =>
    step.kind === 'write'
      ? []
      : checksOf(step)
          .filter(({ otherwise }) => otherwise !== 'warned')
          .map(({ name }) => name),
  );

export async function recordRunEnd(
  { workflowId, runId }: Claimant,
  ended: RunEnd,
  pipelines: readonly Pipeline[],
  records: Records,
): Promise<void> {
  const { run, result, began, fingerprint, read, footprint, triggers } = ended;
  const code = codeOf(ended, pipelines);
  if (code && result.status === 'done') {
    await records.definitions.note(code.pipeline.seriesOf(run), definitionOf(code.steps, run.interval));
  }
  const environment = environmentOf(run.database);
  if (environment !== undefined) {
    const own = { format: 1, workflowId, runId, checks: checksBeforeWrites(code?.steps ?? []) } as const;
    const kept: EnvironmentRun = {
      ...own,
      privateTables: privateTablesOf(code?.steps ?? []).map(({ name }) => qualify(name, run.database)),
      run,
      result: withoutValues(result),
      began,
      fingerprint,
      read,
      footprint,
      triggers,
    };
    await records.environments.noteRun(environment, runId, kept);
  }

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
  // The intervals of a batch that has failed run again, and only that tells which of them fail.
  const isVerdict = result.status === 'done' || (result.status === 'failed' && !run.batch);
  if (run.interval && isVerdict && !(await records.writes.anyUndone(made))) {
    const pipeline = findPipeline(pipelines, run.pipeline);
    const spans = pipeline.schedule.grid.split(spanOf(run.interval));
    const outputs = footprint?.outputs.map((output) => ({ ...output, ofOneInterval: spans.length === 1 }));
    const done = result.status === 'done' ? { fingerprint, inputs: read, ...footprint, outputs } : undefined;
    // A run that began before an interval was over has seen only part of it, so that one is still missing.
    const closed = spans.filter(({ to }) => to <= began);
    await records.intervals.note(pipeline.seriesOf(run), closed, { id: workflowId, done, triggers: triggers ?? [] });
  }
}

/** Undefined if the code has changed since the run began, so that it no longer tells what the run did. */
function codeOf({ run, fingerprint }: RunEnd, pipelines: readonly Pipeline[]) {
  try {
    const pipeline = findPipeline(pipelines, run.pipeline);
    const steps = [...pipeline.steps(run).values()];
    return fingerprintOf(steps) === fingerprint ? { pipeline, steps } : undefined;
  } catch {
    return undefined;
  }
}
