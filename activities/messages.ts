// What workflows and activities say to each other. It is stored in Temporal's history: add fields, never change them.
import type { CheckOutcome, TableRows } from '../graph/results';
import type { Run, RunPlan } from '../graph/run-plan';
import type { StagedWrite } from '../sparkutils/tables/store';

/** What later steps need in order to rebuild a step's result. It holds references, never rows. */
export interface Handoff {
  readonly step: string;
  /** Of a read or a write: the version of each table. */
  readonly pins?: readonly { readonly table: string; readonly version: string | null }[];
  /** Of a transform. */
  readonly fingerprint?: string;
}

export interface StepOutcome {
  readonly handoff: Handoff;
  readonly checks?: readonly CheckOutcome[];
  readonly read?: readonly TableRows[];
  readonly written?: TableRows;
  /** Of a transform: the columns of each result, for people to read. */
  readonly schemas?: Readonly<Record<string, string>>;
}

export interface StageOutcome {
  readonly staged: StagedWrite;
  readonly checks: readonly CheckOutcome[];
}

export interface PlanRequest {
  readonly action: 'plan';
  readonly pipeline: string;
  readonly input: unknown;
  readonly tick: string | undefined;
}

export interface StepRequest<Action extends string = 'read' | 'transform' | 'stage'> {
  readonly action: Action;
  readonly run: Run;
  readonly step: string;
  readonly sources: readonly Handoff[];
}

export interface PublishRequest {
  readonly action: 'publish';
  readonly run: Run;
  readonly step: string;
  readonly staged: StagedWrite;
}

export type Request = PlanRequest | StepRequest | PublishRequest;

export interface Replies {
  plan: RunPlan;
  read: StepOutcome;
  transform: StepOutcome;
  stage: StageOutcome;
  publish: StepOutcome;
}

/** An activity's type is its step's name, for the Web UI to show. So one function answers them all. */
export type Activity = <R extends Request>(request: R) => Promise<Replies[R['action']]>;
