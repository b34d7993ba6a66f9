import type { Client } from '@temporalio/client';
import { WorkflowNotFoundError } from '@temporalio/common';
import type { Claimant } from '../records/claims';
import type { Records } from '../records/records';

/** A workflow that was terminated, or that timed out, had no chance to give up its claims. They are dropped here. */
export async function stillOpen<C extends Claimant>(
  claimants: readonly C[],
  records: Records,
  client: Client,
): Promise<C[]> {
  const closed = new Set<string>();
  for (const [runId, workflowId] of new Map(claimants.map((each) => [each.runId, each.workflowId]))) {
    const description = await client.workflow
      .getHandle(workflowId, runId)
      .describe()
      .catch((error: unknown) => {
        if (!(error instanceof WorkflowNotFoundError)) throw error;
      });
    if (description?.status.name === 'RUNNING') continue;
    closed.add(runId);
    await records.claims.release(runId);
  }
  return claimants.filter(({ runId }) => !closed.has(runId));
}
