// Telling whoever follows a run what it waits for, where its own steps do not show that.
import type { Client, WorkflowHandle } from '@temporalio/client';
import { approvalsIn } from '../client/approvals';
import { type OpenRun, openRunsFrom } from '../client/open-runs';
import { poll } from '../client/poll';
import { unservedQueues } from '../client/task-queues';
import { CALLING_STEP } from '../graph/labels';
import { queueIn } from '../graph/queues';
import { shellWord } from '../sparkutils/errors';
import type { Terminal } from './terminal';

/** Between looks, for each run that is looked at: a backfill may have a hundred open. */
const PAUSE_MS = 500;

const LOOK_FOR_WORKERS_MS = 2000;

/** Says once how to answer each approval, and what holds up each pipeline that a step runs, until the signal fires. */
export async function announceWaits(
  client: Client,
  id: string,
  { say }: Pick<Terminal, 'say'>,
  until: AbortSignal,
): Promise<void> {
  const said = new Set<string>();
  let open = 0;
  const pauseMs = () => PAUSE_MS * Math.min(open + 1, 20);
  for await (const runs of poll(client, until, pauseMs, () => openRunsFrom(client, id))) {
    open = runs.length;
    for (const line of [...runs.flatMap(linesOfChild), ...approvalsIn(runs).map(howToAnswer)]) {
      if (!said.has(line)) say(`  ${line}`);
      said.add(line);
    }
  }
}

/** Says so, once for each time, when two looks in a row find no worker. Just one could fall into a restart. */
export async function warnOfNoWorker(
  client: Client,
  handle: WorkflowHandle,
  terminal: Terminal,
  until: AbortSignal,
): Promise<void> {
  let misses = new Map<string, number>();
  const look = () => unservedQueues(client, handle);
  for await (const queues of poll(client, until, () => LOOK_FOR_WORKERS_MS, look)) {
    misses = new Map(queues.map((queue) => [queue, (misses.get(queue) ?? 0) + 1]));
    for (const [queue, count] of misses) {
      const ofSteps = queueIn(queue);
      const remedy = ofSteps === undefined ? 'up --detach, or headrace worker' : `worker --queue ${ofSteps}`;
      if (count === 2) {
        terminal.say(`No worker is polling the queue ${queue}, so this waits. Start one: headrace ${remedy}`);
      }
    }
  }
}

function howToAnswer({ id, step, question }: ReturnType<typeof approvalsIn>[number]): string {
  const words = `${shellWord(id)} ${shellWord(step)}`;
  return [
    `${step}: waiting for approval${question && `: ${question}`}`,
    `    headrace approve ${words}`,
    `    headrace reject ${words} --reason "..."`,
  ].join('\n');
}

function linesOfChild({ workflowId, memo, raw }: OpenRun): string[] {
  const step = memo?.[CALLING_STEP];
  if (typeof step !== 'string') return [];
  const delays = (raw.pendingActivities ?? []).flatMap(
    ({ activityType, activityOptions, lastFailure, lastStartedTime }) => {
      const subject = activityType?.name === 'waiting' ? workflowId : `${workflowId}, step ${activityType?.name}`;
      if (lastFailure?.message) return `${subject}: ${lastFailure.message}`;
      const queue = lastStartedTime ? undefined : queueIn(activityOptions?.taskQueue?.name ?? '');
      return queue === undefined ? [] : `${subject}: waiting to be taken by "headrace worker --queue ${queue}"`;
    },
  );
  return [`${step}: running as ${workflowId}`, ...delays];
}
