// What an earlier run did, for a rerun. Its history says that however it ended, even if it was terminated.
import { Context } from '@temporalio/activity';
import { defaultPayloadConverter, type Payload, WorkflowNotFoundError } from '@temporalio/common';
import type { History } from '@temporalio/common/lib/proto-utils';
import { InvalidRunError } from '../graph/errors';
import { CALLING_STEP } from '../graph/labels';
import type { PastRun } from '../graph/rerun';
import type { StepOutcome } from '../graph/results';
import type { DeferredOutputs, RunPlan, StepOutput } from '../graph/run-plan';
import type { Records } from '../records/records';
import type { Pin } from '../sparkutils/tables/version';
import type { FinishReply, Reply } from './messages';

type Events = NonNullable<History['events']>;

export interface StoredRun extends PastRun {
  readonly execution: DeferredOutputs['of'];
  /** All that it took over or finished, whether or not that still stands. */
  readonly outputs: readonly StepOutput[];
}

export async function pastRunOf(id: string, pipeline: string, records: Records): Promise<StoredRun> {
  const { runId, startTime, events } = await closedRun(id);
  const { results, plan: earlier, finished, outputs } = await contentsOf(events);
  if (earlier?.run.pipeline !== pipeline) {
    throw new InvalidRunError(`${id} never got as far as a plan for ${pipeline}. Start a new run.`);
  }

  const unfinishedChildren = new Map<string, string>();
  for (const child of childrenIn(events)) {
    if (!child.isDone && (await hasSteps(child.id))) unfinishedChildren.set(child.step, child.id);
  }
  const ending = results.find((result): result is FinishReply => 'settled' in result);
  const [triggers] = results.flatMap((result) => ('triggers' in result ? [result.triggers] : []));
  const past = {
    plan: earlier,
    finished,
    unfinishedChildren,
    endedWell: ending?.settled ?? [],
    ended: (await records.runs.find(runId))?.result?.steps ?? [],
    triggers,
    beganMs: startTime.getTime(),
  };
  return { ...(await lessRolledBack(past, records)), execution: { workflowId: id, runId }, outputs };
}

export async function outputsAt({ workflowId, runId }: DeferredOutputs['of'], places: readonly number[]) {
  const { outputs } = await contentsOf((await closedRun(workflowId, runId)).events);
  return places.map((place) => outputs[place] as StepOutput);
}

async function closedRun(id: string, ofRun?: string) {
  const handle = Context.current().client.workflow.getHandle(id, ofRun);
  const { status, runId, startTime } = await handle.describe();
  if (status.name === 'RUNNING') throw new InvalidRunError(`${id} is still running.`);
  return { runId, startTime, events: (await handle.fetchHistory()).events ?? [] };
}

/** Plans refer to places in `outputs`, so its order is a stored format. */
async function contentsOf(events: Events) {
  const results = resultsIn(events);
  const stored = results.find((result): result is RunPlan => 'steps' in result);
  const fetched = results.filter((result): result is Reply<'reuse'> => 'outputs' in result);
  const plan = stored && (await withDeferred(stored, fetched));
  const finished = [
    ...results.flatMap((result) => ('handoff' in result ? (result.handoff ?? []) : [])),
    ...childrenIn(events).flatMap(({ step, id, isDone }) => (isDone ? { step, value: { id } } : [])),
  ];
  return { results, plan, finished, outputs: [...(plan?.reused?.handoffs ?? []), ...finished] };
}

/** The plan as it would be if it had had room for all. A run that was stopped early has not fetched every page. */
async function withDeferred(plan: RunPlan, fetched: readonly Reply<'reuse'>[]): Promise<RunPlan> {
  if (!plan.reused?.deferred) return plan;
  const { deferred, ...reused } = plan.reused;
  const missing = deferred.pages.slice(fetched.length).flat();
  const rest = missing.length > 0 ? await outputsAt(deferred.of, missing) : [];
  const handoffs = [...reused.handoffs, ...fetched.flatMap(({ outputs }) => outputs), ...rest];
  return { ...plan, reused: { ...reused, handoffs } };
}

function resultsIn(events: Events) {
  return events.flatMap((event) => {
    const payloads =
      event.activityTaskCompletedEventAttributes?.result?.payloads ??
      event.markerRecordedEventAttributes?.details?.result?.payloads ??
      event.workflowExecutionUpdateCompletedEventAttributes?.outcome?.success?.payloads;
    return (payloads ?? []).flatMap(
      (payload: Payload) =>
        defaultPayloadConverter.fromPayload<
          Partial<RunPlan & StepOutcome & { triggers: Pin[] }> | FinishReply | Reply<'reuse'> | null
        >(payload) ?? [],
    );
  });
}

/** The runs of other pipelines that its steps started. */
function childrenIn(events: Events): { step: string; id: string; isDone: boolean }[] {
  const done = new Set(
    events.map((event) => event.childWorkflowExecutionCompletedEventAttributes?.workflowExecution?.workflowId),
  );
  return events.flatMap(({ startChildWorkflowExecutionInitiatedEventAttributes: started }) => {
    const [id, memo] = [started?.workflowId, started?.memo?.fields?.[CALLING_STEP]];
    return id && memo ? { step: defaultPayloadConverter.fromPayload<string>(memo), id, isDone: done.has(id) } : [];
  });
}

/** Only then is there anything to go on from. */
async function hasSteps(id: string): Promise<boolean> {
  try {
    return resultsIn((await closedRun(id)).events).some((result) => 'steps' in result && result.steps?.length);
  } catch (error) {
    if (error instanceof WorkflowNotFoundError) return false;
    throw error;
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
  const stands = ({ step }: StepOutput) => !undone.has(step);
  const reused = earlier.reused && { ...earlier.reused, handoffs: earlier.reused.handoffs.filter(stands) };
  return { ...past, plan: { ...earlier, reused }, finished: past.finished.filter(stands) };
}
