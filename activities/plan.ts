import { Context } from '@temporalio/activity';
import { defaultPayloadConverter, type Payload } from '@temporalio/common';
import { findPipeline, type Pipeline } from '../dag/pipeline';
import { InvalidRunError } from '../graph/invalid-run';
import { type PastRun, planRerun } from '../graph/rerun';
import { readRerunInput, readRunInput } from '../graph/run-input';
import type { Handoff, Pin, Run, RunPlan } from '../graph/run-plan';
import type { Records } from '../records/records';
import type { Dependencies } from './dependencies';
import { describeFailure } from '../tasks/failure';
import type { Ending, Request, StepOutcome } from './messages';
import { observe } from './observe';
import { thisRun } from './this-run';

/** Temporal takes 2 MB in one payload. */
const MAX_PLAN_BYTES = 1_900_000;

export async function plan(
  { pipeline: name, input, tick, parentRunId }: Request<'plan'>,
  dependencies: Dependencies,
): Promise<RunPlan> {
  const { pipelines, database, records } = dependencies;
  const pipeline = findPipeline(pipelines, name);
  const rerun = readRerunInput(input);
  const past = rerun && (await lessRolledBack(await historyOf(rerun.rerunOf, name), records));
  const fresh = planOrFail(
    pipeline,
    past?.plan.run ?? readRunInput(input, { pipeline, tick, defaultDatabase: database }),
  );
  const planned = past && fresh.error === undefined ? planRerun(fresh, past, rerun.from) : fresh;
  if (Buffer.byteLength(JSON.stringify(planned)) <= MAX_PLAN_BYTES) {
    if (planned.steps.some(({ kind }) => kind === 'read')) {
      await records.claims.keepVersions(thisRun(), planned.reused?.sinceMs ?? Date.now());
    }
    await observe(dependencies, planned.run, parentRunId);
    return planned;
  }
  throw new InvalidRunError(
    past
      ? 'The results to reuse are over 1.9 MB. Start a new run instead.'
      : 'The graph is over 1.9 MB. Split the pipeline.',
  );
}

/** A wrong input is refused. But if it is the pipeline's code that throws, the interval has failed, and someone must hear. */
function planOrFail(pipeline: Pipeline, run: Run): RunPlan {
  try {
    return pipeline.plan(run);
  } catch (error) {
    if (error instanceof InvalidRunError) throw error;
    return {
      version: 1,
      run,
      steps: [],
      fingerprint: '',
      alerts: pipeline.alerts(),
      error: describeFailure(error, { ofTask: false }).message,
    };
  }
}

/** A write that has been rolled back counts as not finished. */
async function lessRolledBack(past: PastRun, { writes }: Records): Promise<PastRun> {
  const { plan: earlier } = past;
  const undone = new Set<string>();
  for (const { step, pins = [] } of [...(earlier.reused?.handoffs ?? []), ...past.finished]) {
    const isWrite = earlier.steps.some(({ name, kind }) => name === step && kind === 'write');
    if (isWrite && (await writes.anyUndone(pins))) undone.add(step);
  }
  const stands = ({ step }: Handoff) => !undone.has(step);
  const reused = earlier.reused && { ...earlier.reused, handoffs: earlier.reused.handoffs.filter(stands) };
  return { ...past, plan: { ...earlier, reused }, finished: past.finished.filter(stands) };
}

/** A run's history says what it did however it ended, even if it was terminated. */
async function historyOf(id: string, pipeline: string): Promise<PastRun> {
  const handle = Context.current().client.workflow.getHandle(id);
  const { status, startTime } = await handle.describe();
  if (status.name === 'RUNNING') throw new InvalidRunError(`${id} is still running.`);

  const results = ((await handle.fetchHistory()).events ?? []).flatMap((event) => {
    const payloads =
      event.activityTaskCompletedEventAttributes?.result?.payloads ??
      event.markerRecordedEventAttributes?.details?.result?.payloads;
    return (payloads ?? []).flatMap(
      (payload: Payload) =>
        defaultPayloadConverter.fromPayload<Partial<RunPlan & StepOutcome & { triggers: Pin[] }> | Ending | null>(
          payload,
        ) ?? [],
    );
  });
  const earlier = results.find((result): result is RunPlan => 'steps' in result);
  if (earlier?.run.pipeline !== pipeline) {
    throw new InvalidRunError(`${id} never got as far as a plan for ${pipeline}. Start a new run.`);
  }

  const finished = results.flatMap((result) => ('handoff' in result ? (result.handoff ?? []) : []));
  const ending = results.find((result): result is Ending => 'settled' in result);
  const [triggers] = results.flatMap((result) => ('triggers' in result ? [result.triggers] : []));
  return { plan: earlier, finished, settled: ending?.settled ?? [], triggers, beganMs: startTime.getTime() };
}
