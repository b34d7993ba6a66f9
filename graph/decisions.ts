// What people decide about a step: the answer to an approval, or that a failed step counts as done.
// Workflows import this, so it uses no library.

/** The update that answers an approval, and the key in a run's memo that lists its open ones. */
export const [ANSWER_UPDATE, OPEN_APPROVALS] = ['answer', 'approvals'];

export interface OpenApproval {
  readonly step: string;
  readonly question: string;
}

export interface Answer {
  readonly step: string;
  readonly approved: boolean;
  readonly by: string;
  readonly reason?: string | undefined;
}

/** The result of `dag.waitForApproval`. */
export interface Approval {
  readonly by: string;
  readonly reason?: string | undefined;
  /** ISO 8601, in UTC. */
  readonly at: string;
}

/** Why a step counts as done, where that is a person's word. */
export interface Decision {
  readonly action: 'approved' | 'marked';
  readonly by: string;
  readonly reason?: string | undefined;
}

/** What is wrong with who and why, if anything. */
export function faultInAuthor({ by, reason }: { by?: unknown; reason?: unknown }): string | undefined {
  const fits = (text: unknown, most: number) => typeof text === 'string' && text.trim() !== '' && text.length <= most;
  if (!fits(by, 100)) return '"by" must be a name of 1 to 100 characters.';
  return reason === undefined || fits(reason, 1000) ? undefined : '"reason" must be text of 1 to 1,000 characters.';
}

export function describeDecision({ action, by, reason }: Pick<Decision, 'by' | 'reason'> & { action: string }): string {
  return `${action === 'marked' ? 'marked as done' : action} by ${by}${reason === undefined ? '' : `: ${reason}`}`;
}
