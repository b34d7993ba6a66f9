// How the workflow calls activities.
import { defineSearchAttributeKey } from '@temporalio/common';
import { scheduleActivity, scheduleLocalActivity, workflowInfo } from '@temporalio/workflow';
import type { Handoff, PlanRequest, PublishRequest, Replies, StepOutcome, StepRequest } from '../activities/messages';
import { asMarkdown } from '../graph/markdown';
import type { Run, RunPlan, StepNode } from '../graph/run-plan';

const SCHEDULED_TIME = defineSearchAttributeKey('TemporalScheduledStartTime', 'DATETIME');

/** A local activity, so that the Web UI's activities are the pipeline's steps and nothing else. */
export function planRun(pipeline: string, input: unknown): Promise<RunPlan> {
  const tick = workflowInfo().typedSearchAttributes.get(SCHEDULED_TIME)?.toISOString();
  const request: PlanRequest = { action: 'plan', pipeline, input, tick };
  return scheduleLocalActivity('plan', [request], { startToCloseTimeout: '1 minute', retry: { maximumAttempts: 3 } });
}

export async function runStep(run: Run, step: StepNode, sources: readonly Handoff[]): Promise<StepOutcome> {
  const common = { run, step: step.name };
  if (step.kind !== 'write') return call(step.name, step, { action: step.kind, ...common, sources });

  // Only the id that comes back here is ever published. An attempt that was given up may stage, but nothing more.
  const { staged, checks } = await call(step.name, step, { action: 'stage', ...common, sources });
  return { ...(await call(`${step.name} (publish)`, step, { action: 'publish', ...common, staged })), checks };
}

function call<R extends StepRequest | PublishRequest>(
  type: string,
  { summary, retry }: StepNode,
  request: R,
): Promise<Replies[R['action']]> {
  return scheduleActivity(type, [request], {
    summary: asMarkdown(summary),
    startToCloseTimeout: '24 hours',
    heartbeatTimeout: '20 seconds',
    // By default a cancelled workflow would close while Spark is still writing.
    cancellationType: 'WAIT_CANCELLATION_COMPLETED',
    retry: {
      maximumAttempts: retry.attempts,
      initialInterval: Math.round(retry.delaySeconds * 1000),
      maximumInterval: Math.round(retry.maxDelaySeconds * 1000),
      backoffCoefficient: 2,
    },
  });
}
