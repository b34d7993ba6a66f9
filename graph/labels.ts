// What the Temporal Web UI shows of a run, and finds it by.
import { asMarkdown } from './markdown';
import type { StepResult } from './results';
import type { StepNode } from './run-plan';

/** The search attributes, each a keyword. */
export const SEARCH = {
  pipeline: 'HeadracePipeline',
  interval: 'HeadraceInterval',
  trigger: 'HeadraceTrigger',
} as const;

/** What has started a run. */
export type Trigger = 'schedule' | 'tables' | 'backfill' | 'rerun' | 'pipeline' | 'manual';

/** In the memo of a run that a step of another pipeline has started: that step's name. */
export const CALLING_STEP = 'step';

/** The workflow ids of a triggered pipeline's looks start with this. */
export const LOOK_PREFIX = 'when-ready:';

const VERBS = { transform: 'rows from', branch: 'chooses by', 'fan-out': 'one for each of' };

/** A step's own summary names its tables. One with none is told by what it takes. */
export function summaryOf({ kind, summary, uses }: StepNode): string {
  const verb = kind in VERBS ? VERBS[kind as keyof typeof VERBS] : 'takes';
  return asMarkdown(summary || (uses.length > 0 ? `${verb} ${uses.join(', ')}` : kind));
}

const MOST_LISTED = 15;

/** As Markdown: how far a run has come, and the steps that are running or need a look. */
export function progressOf(steps: readonly StepResult[]): string {
  const ended = steps.filter(({ status }) => status !== 'waiting' && status !== 'running');
  const notable = steps.filter(({ status, warning }) => status === 'running' || status === 'failed' || warning);
  const lines = notable.slice(0, MOST_LISTED).map(({ name, status, error, warning }) => {
    const remark = error ?? warning;
    return `- ${asMarkdown(name)}: ${status}${remark ? `; ${asMarkdown(remark.replace(/\s+/g, ' '))}` : ''}`;
  });
  return [`**${ended.length} of ${steps.length} steps have ended.**`, '', ...lines].join('\n');
}
