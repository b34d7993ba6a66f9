import { type Client, WorkflowUpdateFailedError } from '@temporalio/client';
import { type Answer, ANSWER_UPDATE, OPEN_APPROVALS, type OpenApproval } from '../graph/decisions';
import { PROGRESS_QUERY } from '../graph/results';
import type { OpenRun } from './open-runs';

const TIMEOUT_MS = 15_000;

export function approvalsIn(runs: readonly OpenRun[]): (OpenApproval & { readonly id: string })[] {
  return runs.flatMap(({ workflowId: id, memo }) =>
    ((memo?.[OPEN_APPROVALS] ?? []) as OpenApproval[]).map((approval) => ({ ...approval, id })),
  );
}

/** Returns once the run has taken the answer. It throws if another came first. */
export async function sendAnswer(client: Client, id: string, answer: Answer): Promise<void> {
  const handle = client.workflow.getHandle(id);
  const briefly = <T>(call: () => Promise<T>) => client.withDeadline(Date.now() + TIMEOUT_MS, call);
  // An update that no worker has taken may still arrive later, so a query finds out first whether there is one.
  await briefly(() => handle.query(PROGRESS_QUERY)).catch((cause: unknown) => {
    throw new Error(
      `No worker answers for ${id}, so nothing was sent. Start one, and try again: headrace up --detach`,
      { cause },
    );
  });
  await briefly(() => handle.executeUpdate(ANSWER_UPDATE, { args: [answer] })).catch((cause: unknown) => {
    const refusal = cause instanceof WorkflowUpdateFailedError ? cause.cause?.message : undefined;
    throw new Error(refusal ?? `${id} has not confirmed the answer. See whether it still waits: headrace runs`, {
      cause,
    });
  });
}
