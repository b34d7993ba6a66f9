import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import {
  ApplicationFailure,
  CancelledFailure,
  type Client,
  defaultPayloadConverter,
  WorkflowFailedError,
  type WorkflowHandle,
} from '@temporalio/client';
import { PROGRESS_QUERY, type RunResult } from '../graph/results';
import type { RunInput } from '../graph/run-input';
import { type Run, runName } from '../graph/run-plan';

export type RunHandle = WorkflowHandle<(input: RunInput) => Promise<RunResult>>;

/** An activity that is running, or waiting to be tried again. */
export interface Attempt {
  readonly activity: string;
  readonly attempt: number;
  readonly lastError: string | undefined;
  readonly progress: { readonly tasksDone: number; readonly tasks: number } | undefined;
}

export interface RunProgress {
  readonly result: RunResult;
  readonly attempts: readonly Attempt[];
}

export function startRun(client: Client, run: Run, input: RunInput, taskQueue: string): Promise<RunHandle> {
  const workflowId = `${runName(run).replace(' ', '-')}-${randomBytes(3).toString('hex')}`;
  return client.workflow.start(run.pipeline, { workflowId, taskQueue, args: [input] });
}

/** How a run ended, well or not. It throws only if there is nothing to report, as when the run was terminated. */
export async function resultOf(handle: RunHandle): Promise<RunResult> {
  try {
    return await handle.result();
  } catch (error) {
    const cause = error instanceof WorkflowFailedError ? error.cause : undefined;
    if (cause instanceof ApplicationFailure && cause.type === 'RunFailed') return cause.details?.[0] as RunResult;
    // A cancellation carries no details, but a closed workflow still answers queries.
    if (cause instanceof CancelledFailure) return handle.query<RunResult>(PROGRESS_QUERY);
    throw cause ? new Error(cause.message, { cause }) : error;
  }
}

/** Reports a run's progress a few times a second, until the signal fires. */
export async function watchRun(
  client: Client,
  handle: RunHandle,
  until: AbortSignal,
  report: (progress: RunProgress) => void,
): Promise<void> {
  while (!until.aborted) {
    try {
      await sleep(400, undefined, { signal: until });
      const progress = await client.withDeadline(Date.now() + 5000, () => progressOf(handle));
      until.throwIfAborted();
      report(progress);
    } catch {
      // Progress is a courtesy. A worker or a server that is restarting must not end the wait for the result.
    }
  }
}

async function progressOf(handle: RunHandle): Promise<RunProgress> {
  const [result, { raw }] = await Promise.all([handle.query<RunResult>(PROGRESS_QUERY), handle.describe()]);
  const attempts = (raw.pendingActivities ?? []).map(({ activityType, attempt, lastFailure, heartbeatDetails }) => ({
    activity: activityType?.name ?? '',
    attempt: attempt ?? 1,
    lastError: lastFailure?.message ?? undefined,
    progress: heartbeatDetails?.payloads?.map((payload) =>
      defaultPayloadConverter.fromPayload<Attempt['progress']>(payload),
    )[0],
  }));
  return { result, attempts };
}

export async function hasWorker(client: Client, taskQueue: string): Promise<boolean> {
  const { pollers } = await client.workflowService.describeTaskQueue({
    namespace: client.options.namespace,
    taskQueue: { name: taskQueue },
  });
  // A worker that has gone stays listed for minutes; a live one polls at least once a minute.
  return pollers.some(({ lastAccessTime }) => Date.now() / 1000 - Number(lastAccessTime?.seconds) < 70);
}

/** Ends the open runs on those task queues with this prefix that will never have a worker again. */
export async function endAbandonedRuns(
  client: Client,
  prefix: string,
  isAbandoned: (taskQueue: string) => boolean,
): Promise<void> {
  for await (const { workflowId, taskQueue } of client.workflow.list({
    query: `ExecutionStatus = 'Running' AND TaskQueue STARTS_WITH '${prefix}'`,
  })) {
    if (!isAbandoned(taskQueue)) continue;
    // Another command may have ended it since it was listed.
    await client.workflow
      .getHandle(workflowId)
      .terminate('The command that ran it was killed.')
      .catch(() => undefined);
  }
}
