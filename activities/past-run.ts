// What an earlier run did, for a rerun. Its history says that however it ended, even if it was terminated.
import { Context } from '@temporalio/activity';
import { defaultPayloadConverter, type Payload, WorkflowNotFoundError } from '@temporalio/common';
import type { History } from '@temporalio/common/lib/proto-utils';
import { InvalidRunError } from '../graph/errors';
import { CALLING_STEP } from '../graph/labels';
import type { PastRun } from '../graph/rerun';
import type { StepOutcome } from '../graph/results';
import type { RunPlan, StepOutput } from '../graph/run-plan';
import type { Records } from '../records/records';
import type { Pin } from '../sparkutils/tables/version';
import type { FinishReply } from './messages';

type Events = NonNullable<History['events']>;

export async function pastRunOf(id: string, pipeline: string, records: Records): Promise<PastRun> {
  const { runId, startTime, events } = await closedRun(id);
  const results = resultsIn(events);
  const earlier = results.find((result): result is RunPlan => 'steps' in result);
  if (earlier?.run.pipeline !== pipeline) {
    throw new InvalidRunError(`${id} never got as far as a plan for ${pipeline}. Start a new run.`);
  }

  const children = await childrenIn(events);
  const finished = results.flatMap((result) => ('handoff' in result ? (result.handoff ?? []) : []));
  const ending = results.find((result): result is FinishReply => 'settled' in result);
  const [triggers] = results.flatMap((result) => ('triggers' in result ? [result.triggers] : []));
  const past = {
    plan: earlier,
    finished: [...finished, ...children.finished],
    unfinishedChildren: children.unfinished,
    endedWell: ending?.settled ?? [],
    ended: (await records.runs.find(runId))?.result?.steps ?? [],
    triggers,
    beganMs: startTime.getTime(),
  };
  return lessRolledBack(past, records);
}

async function closedRun(id: string) {
  const handle = Context.current().client.workflow.getHandle(id);
  const { status, runId, startTime } = await handle.describe();
  if (status.name === 'RUNNING') throw new InvalidRunError(`${id} is still running.`);
  return { runId, startTime, events: (await handle.fetchHistory()).events ?? [] };
}

function resultsIn(events: Events) {
  return events.flatMap((event) => {
    const payloads =
      event.activityTaskCompletedEventAttributes?.result?.payloads ??
      event.markerRecordedEventAttributes?.details?.result?.payloads ??
      event.workflowExecutionUpdateCompletedEventAttributes?.outcome?.success?.payloads;
    return (payloads ?? []).flatMap(
      (payload: Payload) =>
        defaultPayloadConverter.fromPayload<Partial<RunPlan & StepOutcome & { triggers: Pin[] }> | FinishReply | null>(
          payload,
        ) ?? [],
    );
  });
}

/** The runs of other pipelines that its steps started. */
async function childrenIn(events: Events): Promise<{ finished: StepOutput[]; unfinished: Map<string, string> }> {
  const done = new Set(
    events.map((event) => event.childWorkflowExecutionCompletedEventAttributes?.workflowExecution?.workflowId),
  );
  const children = { finished: [] as StepOutput[], unfinished: new Map<string, string>() };
  for (const { startChildWorkflowExecutionInitiatedEventAttributes: started } of events) {
    const [id, memo] = [started?.workflowId, started?.memo?.fields?.[CALLING_STEP]];
    if (!id || !memo) continue;
    const step = defaultPayloadConverter.fromPayload<string>(memo);
    if (done.has(id)) children.finished.push({ step, value: { id } });
    else if (await hasSteps(id)) children.unfinished.set(step, id);
  }
  return children;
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
