import type { Client } from '@temporalio/client';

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

export async function countOpenRuns(client: Client, taskQueue: string): Promise<number> {
  return (await client.workflow.count(`ExecutionStatus = 'Running' AND TaskQueue = '${taskQueue}'`)).count;
}
