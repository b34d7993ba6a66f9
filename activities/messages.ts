// What workflows and activities say to each other. It is stored in Temporal's history: add fields, never change them.
import type { BackfillPage, BackfillStage } from '../graph/backfill';
import type { RunResult, StepOutcome } from '../graph/results';
import type { Run } from '../graph/run-input';
import type { AlertKind, DeferredOutputs, Pool, RunPlan, StepOutput, StepRequest } from '../graph/run-plan';
import type { Pin } from '../sparkutils/tables/version';
import type { Conflict } from '../sparkutils/write/restage';
import type { Admission, Wait } from '../state/admission';
import type { Publication } from '../state/publish';
import type { RunEnd } from '../state/run-end';

/** If the request says `patient`, a wait is reported as a failure instead, which Temporal's own timers retry. */
type OrWait<T> = T | Wait;

/** Each action, with its request and its reply. */
export interface Actions {
  plan: [
    { pipeline: string; input: unknown; tick: string | undefined; parentRunId?: string | undefined; isBatch?: true },
    RunPlan,
  ];
  reuse: [{ of: DeferredOutputs['of']; page: readonly number[] }, { outputs: readonly StepOutput[] }];
  admit: [Admission & { patient?: true }, OrWait<{ triggers: readonly Pin[] }>];
  claim: [{ pool: Pool; part: string; priority?: number | undefined; patient?: true }, OrWait<object>];
  release: [{ part: string }, null];
  read: [StepRequest, StepOutcome];
  transform: [StepRequest, StepOutcome];
  stage: [StepRequest, StepOutcome & { staged: Publication }];
  publish: [{ run: Run; step: string; staged: Publication }, StepOutcome | Conflict];
  task: [StepRequest, StepOutcome];
  sense: [StepRequest, StepOutcome];
  /** `scratch` says whether it may have made scratch tables. */
  finish: [RunEnd & { scratch?: boolean; parentRunId?: string | undefined }, FinishReply];
  alert: [{ on: AlertKind; result: RunResult }, null];
  'plan-backfill': [{ input: unknown; passed: number | undefined; stage?: BackfillStage | undefined }, BackfillPage];
}

/** What a rerun needs to know that no step's own result says. */
export interface FinishReply {
  /** Steps that ended well and left no result of their own: skipped ones, and fan-outs, whose items have theirs. */
  readonly settled: readonly string[];
}

export type Action = keyof Actions;
export type Request<A extends Action = Action> = { [Each in A]: Readonly<{ action: Each } & Actions[Each][0]> }[A];
export type Reply<A extends Action> = Actions[A][1];
