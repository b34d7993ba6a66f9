import { hostname } from 'node:os';
import type { Client, WorkflowHandle } from '@temporalio/client';

/** Temporal's own numbers, whose names are in a package that we do not load. */
const KINDS = { workflows: 1, activities: 2 };

export async function hasWorker(
  client: Client,
  taskQueue: string,
  of: keyof typeof KINDS = 'workflows',
): Promise<boolean> {
  const { pollers } = await client.workflowService.describeTaskQueue({
    namespace: client.options.namespace,
    taskQueue: { name: taskQueue },
    // eslint-disable-next-line @typescript-eslint/no-unsafe-enum-assignment
    taskQueueType: KINDS[of],
  });
  // A worker that has gone stays listed for minutes; a live one polls at least once a minute.
  return pollers.some(
    ({ lastAccessTime, identity }) =>
      Date.now() / 1000 - Number(lastAccessTime?.seconds) < 70 && !hasDied(identity ?? ''),
  );
}

/** A worker is known as `pid@host`, so of one on this machine there is no need to wait for its silence. */
function hasDied(identity: string): boolean {
  const [pid = '', host] = identity.split('@');
  try {
    if (host === hostname() && /^[1-9]\d*$/.test(pid)) process.kill(Number(pid), 0);
    return false;
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'ESRCH';
  }
}

/** The task queues that an open run needs now, and that no worker polls. */
export async function unservedQueues(client: Client, handle: WorkflowHandle): Promise<string[]> {
  const { taskQueue, status, raw } = await handle.describe();
  if (status.name !== 'RUNNING') return [];
  if (!(await hasWorker(client, taskQueue))) return [taskQueue];
  const ofSteps = (raw.pendingActivities ?? []).map(
    ({ activityOptions }) => activityOptions?.taskQueue?.name ?? taskQueue,
  );
  const others = [...new Set(ofSteps)].filter((name) => name !== taskQueue);
  const served = await Promise.all(others.map((name) => hasWorker(client, name, 'activities')));
  return others.filter((_, index) => !served[index]);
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

export async function countOpenRuns(client: Client, taskQueue: string): Promise<number> {
  return (await client.workflow.count(`ExecutionStatus = 'Running' AND TaskQueue = '${taskQueue}'`)).count;
}
