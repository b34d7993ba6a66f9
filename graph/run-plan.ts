import { type Interval, intervalName } from './interval';

export const TASK_QUEUE = 'headrace';

/** All that decides what a run does. */
export interface Run {
  readonly pipeline: string;
  readonly interval: Interval | null;
  /** As they were given, before the pipeline's defaults. */
  readonly params: Readonly<Record<string, unknown>>;
  readonly database: string;
  readonly conf: Readonly<Record<string, string>>;
}

export type StepKind = 'read' | 'transform' | 'write';

/** How often a step is tried. The delay between tries doubles, up to `maxDelaySeconds`. */
export interface Retry {
  readonly attempts: number;
  readonly delaySeconds: number;
  readonly maxDelaySeconds: number;
}

/** About four minutes in all, which outlasts several restarts of the worker or of Spark. */
export const DEFAULT_RETRY: Retry = { attempts: 10, delaySeconds: 1, maxDelaySeconds: 60 };

export interface StepNode {
  readonly name: string;
  readonly kind: StepKind;
  /** The steps whose results it uses. */
  readonly after: readonly string[];
  readonly summary: string;
  readonly retry: Retry;
}

/** A run and its graph, fixed when it starts. It lives in Temporal's history, so its format has a version. */
export interface RunPlan {
  readonly version: 1;
  readonly run: Run;
  /** Each step stands after those that it uses. */
  readonly steps: readonly StepNode[];
}

/** `user-activity 2024-01-01`. */
export function runName({ pipeline, interval }: Pick<Run, 'pipeline' | 'interval'>): string {
  return interval ? `${pipeline} ${intervalName(interval)}` : pipeline;
}

/** The steps that a step's plan is built from: those it uses, and on through each transform, which stores nothing. */
export function sourcesOf<Step extends Pick<StepNode, 'kind' | 'after'>>(
  step: Step,
  steps: ReadonlyMap<string, Step>,
): string[] {
  const found = new Set(step.after);
  for (const name of found) {
    const source = steps.get(name);
    if (source?.kind === 'transform') for (const earlier of source.after) found.add(earlier);
  }
  return [...found];
}
