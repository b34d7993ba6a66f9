import { Context } from '@temporalio/activity';
import type { Claimant } from '../records/claims';

/** The workflow whose activity this is. */
export function thisRun(): Claimant {
  const { workflowId = '', runId = '' } = Context.current().info.workflowExecution ?? {};
  return { workflowId, runId };
}
