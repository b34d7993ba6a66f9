export const TRIGGER_RULES = ['all-success', 'all-done', 'one-success', 'one-failed', 'none-failed'] as const;

/** What must have become of the steps before a step, for it to run. */
export type TriggerRule = (typeof TRIGGER_RULES)[number];

/** An earlier step as a later one sees it. One that was held back by a failure counts as failed. */
export type UpstreamState = 'open' | 'done' | 'failed' | 'skipped';

export type Verdict = 'wait' | 'run' | 'skipped' | 'not-run';

export function verdictOf(rule: TriggerRule, upstream: readonly UpstreamState[]): Verdict {
  const any = (state: UpstreamState) => upstream.includes(state);
  if (upstream.length === 0) return 'run';
  if ((rule === 'one-success' && any('done')) || (rule === 'one-failed' && any('failed'))) return 'run';
  if (any('open')) return 'wait';

  if (rule === 'all-done') return 'run';
  if (any('failed')) return 'not-run';
  return rule === 'none-failed' || (rule === 'all-success' && !any('skipped')) ? 'run' : 'skipped';
}
