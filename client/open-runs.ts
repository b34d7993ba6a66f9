import { type Client, type WorkflowExecutionDescription, WorkflowNotFoundError } from '@temporalio/client';

export type OpenRun = WorkflowExecutionDescription;

/** Undefined if it has closed, or does not exist: a child is listed a moment before it does. */
export async function findOpenRun(client: Client, workflowId: string, runId?: string): Promise<OpenRun | undefined> {
  try {
    const run = await client.workflow.getHandle(workflowId, runId).describe();
    return run.status.name === 'RUNNING' ? run : undefined;
  } catch (error) {
    if (error instanceof WorkflowNotFoundError) return undefined;
    throw error;
  }
}

export const isOpenIn =
  (client: Client) =>
  async ({ workflowId, runId }: { readonly workflowId: string; readonly runId: string }) =>
    (await findOpenRun(client, workflowId, runId)) !== undefined;

/** A run or a backfill if it is open, and then the open runs that it has started, however deep. It needs no worker. */
export async function openRunsFrom(client: Client, id: string): Promise<OpenRun[]> {
  const open: OpenRun[] = [];
  const ids = [id];
  for (const each of ids) {
    const run = await findOpenRun(client, each);
    if (!run) continue;
    open.push(run);
    ids.push(...(run.raw.pendingChildren ?? []).flatMap(({ workflowId }) => workflowId ?? []));
  }
  return open;
}
