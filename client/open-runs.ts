import { type Client, type WorkflowExecutionDescription, WorkflowNotFoundError } from '@temporalio/client';

export type OpenRun = WorkflowExecutionDescription;

/** A run or a backfill if it is open, and then the open runs that it has started, however deep. It needs no worker. */
export async function openRunsFrom(client: Client, id: string): Promise<OpenRun[]> {
  const open: OpenRun[] = [];
  const ids = [id];
  for (const each of ids) {
    const run = await client.workflow
      .getHandle(each)
      .describe()
      .catch((error: unknown) => {
        // A child is listed a moment before it exists.
        if (!(error instanceof WorkflowNotFoundError)) throw error;
      });
    if (run?.status.name !== 'RUNNING') continue;
    open.push(run);
    ids.push(...(run.raw.pendingChildren ?? []).flatMap(({ workflowId }) => workflowId ?? []));
  }
  return open;
}
