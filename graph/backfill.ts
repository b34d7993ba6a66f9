import { z } from 'zod';
import { InvalidRunError } from './errors';
import type { BackfillRun } from './results';
import { parseInput, requireAllowed, type RunInput, sharedInput } from './run-input';
import type { Span } from './time/interval';
import type { Schedule } from './time/schedule';

const count = (most: number) => {
  const error = `must be a whole number from 1 to ${most.toLocaleString('en')}`;
  return z.int(error).min(1, error).max(most, error);
};
const flag = z.boolean('must be true or false').default(false);

const backfillInput = z.strictObject(
  {
    pipeline: z.string("must be a pipeline's name"),
    ...sharedInput,
    concurrency: count(100).default(4),
    batch: count(50_000).optional(),
    singleRun: flag,
    reverse: flag,
    onlyMissing: flag,
    onlyFailed: flag,
    onlyStale: flag,
    onlyReady: flag,
    downstream: flag,
    dryRun: flag,
  },
  'must be an object with pipeline, start, end and the options of a backfill',
);

/** What the workflow `backfill` is started with. */
export type BackfillInput = z.input<typeof backfillInput>;

export type Backfill = z.output<typeof backfillInput>;

export function readBackfillInput(input: unknown): Backfill {
  const backfill = parseInput(backfillInput, input);
  if (backfill.singleRun && (backfill.batch ?? 1) !== 1) {
    throw new InvalidRunError('Give a batch size or ask for a single run, but not both.');
  }
  return backfill;
}

/** Every interval in a backfill's range, which by default runs from the schedule's start to the last that has closed. */
export function intervalsOf({ start, end }: Backfill, schedule: Schedule, now: number): Span[] {
  const { grid, startMs } = schedule;
  if (start !== undefined && end !== undefined) return requireAllowed(schedule, grid.spanOf(start, end));
  const from = start === undefined ? startMs : grid.spanOf(start, start).from;
  if (from === undefined) throw new InvalidRunError('A backfill needs a start, since the schedule has none.');
  return requireAllowed(schedule, { from, to: end === undefined ? grid.floor(now) : grid.spanOf(end, end).to });
}

/** The runs that cover some intervals, in the order in which they start. A run never spans one that was left out. */
export function runsOf(
  chosen: readonly Span[],
  { batch = 1, singleRun, reverse }: Backfill,
  { grid }: Schedule,
): BackfillRun[] {
  const runs: { from: number; to: number; intervals: number }[] = [];
  for (const { from, to } of reverse ? chosen.toReversed() : chosen) {
    const last = runs.at(-1);
    if (last && (singleRun || last.intervals < batch) && (last.to === from || last.from === to)) {
      Object.assign(last, {
        from: Math.min(last.from, from),
        to: Math.max(last.to, to),
        intervals: last.intervals + 1,
      });
    } else {
      runs.push({ from, to, intervals: 1 });
    }
  }
  return runs.map((run) => ({ ...run, name: grid.nameOf(run) }));
}

/** One pipeline that a backfill goes on to, once all before it are done. */
export interface BackfillStage {
  readonly pipeline: string;
  /** With none, it runs once, with no date. */
  readonly stretches: readonly Span[];
  readonly intervals: number;
  /** Whether each run must wait for the one before. */
  readonly inOrder: boolean;
}

/** What a backfill with `downstream` goes on to. */
export interface Downstream {
  readonly stages: readonly BackfillStage[];
  /** Why each pipeline that it reaches, and does not run, is left out. */
  readonly leftOut: readonly string[];
}

/** The next part of a backfill. Its history stays small because it never holds the whole of it. */
export interface BackfillPage {
  readonly pipeline: string;
  readonly concurrency: number;
  /** What each of its runs is given besides its interval. */
  readonly input: RunInput;
  readonly runs: readonly BackfillRun[];
  /** How many intervals are left, these included. */
  readonly remaining: number;
  /** On the first page. */
  readonly downstream?: Downstream;
  readonly dryRun?: readonly string[];
  readonly searchable?: boolean;
}
