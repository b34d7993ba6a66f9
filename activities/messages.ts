// What workflows and activities say to each other. It is stored in Temporal's history: add fields, never change them.
import type { Footprint } from '../graph/footprint';
import type { BackfillRun, CheckOutcome, RunResult, StepResult, TableRows } from '../graph/results';
import type { RunInput } from '../graph/run-input';
import type { AlertKind, Handoff, Increment, Pin, Pool, Run, RunPlan } from '../graph/run-plan';
import type { StagedWrite } from '../sparkutils/tables/store';

export interface StepOutcome extends Pick<StepResult, 'spark' | 'metrics'> {
  /** There is none if the step has skipped itself. */
  readonly handoff?: Handoff;
  readonly skipped?: string;
  readonly report?: string;
  readonly checks?: readonly CheckOutcome[];
  readonly read?: readonly TableRows[];
  readonly written?: TableRows;
  /** Of a transform: the columns of each result, for people to read. */
  readonly schemas?: Readonly<Record<string, string>>;
}

/** A staged write, with what must be published along with it. */
export interface Publication extends StagedWrite {
  readonly rejects?: readonly StagedWrite[];
  readonly increments?: readonly Increment[];
  /** The staged files that the table will then have taken. */
  readonly files?: readonly { readonly key: string; readonly name: string }[];
  /** The tables that the write's checks referred to. */
  readonly references?: readonly Pin[];
  /** Of the run's parameters. */
  readonly variant?: string;
}

export interface StageOutcome extends Pick<StepResult, 'spark'> {
  readonly staged: Publication;
  readonly checks: readonly CheckOutcome[];
}

/** A look at something that is waited for. With `patient`, a no is a failure, which Temporal's own timers retry. */
export type Look<T> = T | { readonly waitingFor: string };

/** The next part of a backfill. Its history stays small because it never holds the whole of it. */
export interface BackfillPage {
  readonly pipeline: string;
  readonly concurrency: number;
  /** What each of its runs is given besides its interval. */
  readonly input: RunInput;
  readonly runs: readonly BackfillRun[];
  /** How many intervals are left, these included. */
  readonly remaining: number;
  readonly dryRun?: readonly string[];
  readonly searchable?: boolean;
}

interface OfStep {
  run: Run;
  step: string;
}

interface WithSources extends OfStep {
  sources: readonly Handoff[];
}

/** Each action, with its request and its reply. */
export interface Actions {
  plan: [{ pipeline: string; input: unknown; tick: string | undefined; parentRunId?: string | undefined }, RunPlan];
  admit: [{ run: Run; maxActiveRuns: number | undefined; patient?: true }, Look<{ triggers: readonly Pin[] }>];
  claim: [{ pool: Pool; part: string; priority?: number | undefined; patient?: true }, Look<object>];
  release: [{ part: string }, null];
  read: [WithSources, StepOutcome];
  transform: [WithSources, StepOutcome];
  stage: [WithSources, StageOutcome];
  publish: [OfStep & { staged: Publication }, StepOutcome | { readonly overtaken: string }];
  task: [WithSources & { item?: { index: number; value: unknown } }, StepOutcome];
  sense: [WithSources, StepOutcome];
  finish: [
    {
      run: Run;
      result: RunResult;
      began: number;
      fingerprint: string;
      read: readonly Pin[];
      /** A run that the first release ended has none. */
      footprint?: Footprint;
      triggers: readonly Pin[] | undefined;
      /** Whether it may have made scratch tables. */
      scratch?: boolean;
      parentRunId?: string | undefined;
    },
    Ending,
  ];
  alert: [{ on: AlertKind; result: RunResult }, null];
  'plan-backfill': [{ input: unknown; passed: number | undefined }, BackfillPage];
}

/** What a rerun needs to know that no step's own result says. */
export interface Ending {
  /** Steps that ended well and left no result of their own: skipped ones, and fan-outs, whose items have theirs. */
  readonly settled: readonly string[];
}

export type Action = keyof Actions;
export type Request<A extends Action = Action> = { [Each in A]: Readonly<{ action: Each } & Actions[Each][0]> }[A];
export type Reply<A extends Action> = Actions[A][1];
