// How workflows call activities.
import { type ActivityOptions, scheduleActivity, scheduleLocalActivity } from '@temporalio/workflow';
import type { Action, Reply, Request } from '../activities/messages';
import { summaryOf } from '../graph/labels';
import { asMarkdown } from '../graph/markdown';
import { taskQueueOf } from '../graph/queues';
import { actionFor, type StepNode } from '../graph/run-plan';

const WHILE_IT_RUNS = {
  heartbeatTimeout: '20 seconds',
  // By default a cancelled workflow would close while Spark is still writing.
  cancellationType: 'WAIT_CANCELLATION_COMPLETED',
} as const;

const BRIEFLY = { startToCloseTimeout: '2 minutes', retry: { maximumAttempts: 10 } } as const;

/**
 * What comes before and after the steps is `local`, so that the Web UI shows the steps and little else. Among steps it must
 * be `ordinary`: the SDK replays local activities that overlap in another order than they ran in.
 */
export type ActivityMode = 'local' | 'ordinary';

export function callBriefly<A extends Action>(
  request: Request<A> & { action: A },
  by: ActivityMode = 'local',
): Promise<Reply<A>> {
  return by === 'local'
    ? scheduleLocalActivity(request.action, [request], BRIEFLY)
    : call<A>(request.action, request, BRIEFLY);
}

export function call<A extends Action>(
  type: string,
  request: Request<A> & { action: A },
  options: ActivityOptions,
): Promise<Reply<A>> {
  return scheduleActivity(type, [request], { ...WHILE_IT_RUNS, ...options });
}

/**
 * The worker times a task itself, so that the code has ended before its retry begins or its pool slot is freed.
 * Temporal's limit lies behind that: it has room for a second start, which a neighbour's death may bring about.
 */
const TO_END_CODE_MS = 300_000;

export function optionsFor(step: StepNode): ActivityOptions {
  const { kind, retry, timeoutMs, queue } = step;
  const runsCode = actionFor(kind) === 'task';
  const delays = { initialInterval: retry.delayMs, maximumInterval: retry.maxDelayMs, backoffCoefficient: 2 };
  return {
    summary: summaryOf(step),
    ...(queue !== undefined && { taskQueue: taskQueueOf(queue) }),
    // A sensor's looks are retries: the server keeps the timer, and they add nothing to the history.
    ...(kind === 'sensor'
      ? { scheduleToCloseTimeout: timeoutMs, retry: delays }
      : {
          startToCloseTimeout: runsCode ? 2 * timeoutMs + TO_END_CODE_MS : timeoutMs,
          retry: { ...delays, maximumAttempts: retry.attempts },
        }),
  };
}

/** Asks once, and if the answer is no, has the server ask again and again. No worker is held in between. */
export async function waitTurn<A extends 'admit' | 'claim'>(
  request: Request<A> & { action: A },
  by?: ActivityMode,
): Promise<Exclude<Reply<A>, { waitingFor: string }>> {
  const first: object = await callBriefly<A>(request, by);
  if (!('waitingFor' in first)) return first as never;
  const reply = await call<A>(
    'waiting',
    { ...request, patient: true },
    {
      summary: asMarkdown(`for ${first.waitingFor as string}`),
      startToCloseTimeout: '2 minutes',
      retry: { initialInterval: 200, backoffCoefficient: 1.2, maximumInterval: '10 seconds' },
    },
  );
  return reply as never;
}
