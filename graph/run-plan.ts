import type { Mark, Since } from '../sparkutils/sources/table/watermark';
import type { StagedWrite } from '../sparkutils/tables/store';
import type { Pin } from '../sparkutils/tables/version';
import type { AnyWriteMode } from '../sparkutils/tables/write-mode';
import type { Answer, Decision } from './decisions';
import type { Run, RunInput } from './run-input';
import type { TriggerRule } from './trigger-rules';

export const TASK_QUEUE = 'headrace';

/** How the task queue of a command that brings its own worker starts. */
export const OWN_QUEUES = `${TASK_QUEUE}-command:`;

export const PIPELINE_NAME = /^[a-z][\w-]{0,99}$/i;

/** Of what a step hands on as a value, whether its code or a person has given it. */
export const MAX_RESULT_KB = 256;

export type StepKind =
  | 'read'
  | 'transform'
  | 'extract'
  | 'changes'
  | 'write'
  | 'write-postgres'
  | 'task'
  | 'branch'
  | 'fan-out'
  | 'sensor'
  | 'approval'
  | 'pipeline';

/** Approvals and runs of other pipelines are the workflow's own work. An activity runs every other kind. */
export type ActivityKind = Exclude<StepKind, 'approval' | 'pipeline'>;

/**
 * What a workflow asks of the activity that runs a step. Stored histories have these names. A `task` runs users' code,
 * which the worker times. Any other work is a `transform`: Temporal times it, and it counts against Spark's limit.
 */
export function actionFor(kind: StepKind): 'read' | 'transform' | 'stage' | 'sense' | 'task' {
  if (kind === 'task' || kind === 'branch' || kind === 'fan-out' || kind === 'extract') return 'task';
  if (kind === 'write') return 'stage';
  if (kind === 'sensor') return 'sense';
  return kind === 'read' ? 'read' : 'transform';
}

/** A limit on how many steps do something at once, across all runs and workers. */
export interface Pool {
  readonly name: string;
  readonly slots: number;
}

/** How a step is run, whatever it does. */
export interface StepPolicy {
  readonly when: TriggerRule;
  /** The delay between tries doubles, up to its limit. A sensor's is the time between its looks. */
  readonly retry: { readonly attempts: number; readonly delayMs: number; readonly maxDelayMs: number };
  /** For one attempt; for a sensor or an approval, for all its waiting. */
  readonly timeoutMs: number;
  readonly warnAfterMs?: number | undefined;
  readonly pool?: Pool | undefined;
  /** Within its pool. */
  readonly priority?: number | undefined;
  readonly queue?: string | undefined;
  readonly productionOnly?: true | undefined;
}

/** A step that another comes after. If that is a branch, it counts only if it has made one of these choices. */
export interface Edge {
  readonly step: string;
  readonly choice?: string | undefined;
}

/** The run of another pipeline that a step starts. */
export interface ChildRun {
  readonly pipeline: string;
  readonly input: RunInput;
  /** In a rerun: the run with that input which did not finish, and which it goes on from. */
  readonly rerunOf?: string | undefined;
}

export interface StepNode extends StepPolicy {
  readonly name: string;
  /** The full name of the innermost group that it is in. */
  readonly group?: string | undefined;
  readonly kind: StepKind;
  readonly after: readonly Edge[];
  /** Those among them whose results it takes. */
  readonly uses: readonly string[];
  readonly summary: string;
  /** Of a fan-out: how many items run at once. */
  readonly concurrency?: number | undefined;
  /** Of a write that depends on what its table holds: that table. Such writes take turns. */
  readonly exclusive?: string | undefined;
  /** Whether it stores rows in scratch tables. */
  readonly materialize?: true | undefined;
  /** The paths that it writes, or that it reads after a step which may have written them. */
  readonly paths?: readonly string[] | undefined;
  /** Of a write: whether running it again could add its rows again. */
  readonly appends?: true | undefined;
  /** Of a task. The steps that it uses are then its set-ups. */
  readonly tearDown?: true | undefined;
  /** Of a branch. */
  readonly choices?: readonly string[] | undefined;
  /** Of an approval. */
  readonly question?: string | undefined;
  /** Of an approval that a test has answered beforehand. */
  readonly answer?: Answer | undefined;
  readonly child?: ChildRun | undefined;
}

export type AlertKind = 'success' | 'failure' | 'missed-deadline';

/** What results were made from, besides the tables that were read. */
export interface Consulted {
  /** The tables that checks or SQL text referred to. They are read whole. */
  readonly references: readonly Pin[];
  /** For each name that stood for files, a hash of their paths, sizes and times. */
  readonly files: readonly string[];
}

/** What one run reads of a table by watermark, or what an extract has fetched since its cursor. */
export interface Increment {
  /** The name that the read step gives the table. */
  readonly key: string;
  /** Empty for an extract. */
  readonly source: string;
  readonly column: string;
  /** Whose watermark it is. */
  readonly reader: string;
  readonly from: Since | null;
  readonly to: Mark | null;
}

/** What the log of PostgreSQL has for one table of a replication. */
export interface NetChanges {
  /** It moves the table's position. */
  readonly increment: Increment;
  /** How the rows are to be written. Undefined if there are none. */
  readonly mode: AnyWriteMode | undefined;
}

/** A file of a staging folder that a run reads. */
export interface NewFile {
  readonly name: string;
  /** A hash of its bytes. */
  readonly key: string;
  /** By which a later run knows it without reading it. */
  readonly tag?: string | undefined;
  /** It differs once the file has been changed. */
  readonly stamp: string;
  /** The same number for files with the same schema. */
  readonly schema: number;
  /** The tables that have it already. */
  readonly takenBy: readonly string[];
}

/**
 * What later steps need of a step's result. For rows it holds references, never the rows.
 * Stored histories have it under the keys `handoff` and `handoffs`.
 */
export interface StepOutput {
  readonly step: string;
  /** Of a read or a write. */
  readonly pins?: readonly Pin[];
  /** Of a read: for each name that stands for files, a hash of their paths, sizes and times. */
  readonly files?: Readonly<Record<string, string>>;
  /** Of a read: the same for each name whose paths a task has given, which only this run can tell. */
  readonly givenFiles?: Readonly<Record<string, { readonly paths: readonly string[]; readonly stamp: string }>>;
  /** Of a read of a staging folder. */
  readonly staged?: readonly NewFile[];
  /** For each result, by its name: the columns that it has beyond those that are declared. */
  readonly undeclared?: Readonly<Record<string, readonly object[]>>;
  /** Of a read by watermark, or an extract with a cursor. */
  readonly increments?: readonly Increment[];
  /** Of a replication's read: for each table, by its name there. */
  readonly changes?: Readonly<Record<string, NetChanges>>;
  /** The tables that its checks or its SQL text refer to. */
  readonly references?: readonly Pin[] | undefined;
  /** Of a write that waits for the others of its run, in place of its pin. */
  readonly unpublished?: StagedWrite;
  /** Of a write: how many rows it wrote. */
  readonly rows?: number;
  /** Of a step that stores its rows: where each result is stored, by its name. */
  readonly scratch?: Readonly<Record<string, Pin>>;
  /** Of a transform. */
  readonly fingerprint?: string;
  /** Of a task, a branch, a fan-out or a sensor. */
  readonly value?: unknown;
  /** Of one item of a fan-out: its position. */
  readonly item?: number;
  readonly decision?: Decision;
}

/** What an activity is given to run a step. `sources` are the outputs of those that its inputs are built from. */
export interface StepRequest {
  readonly run: Run;
  readonly step: string;
  readonly sources: readonly StepOutput[];
  /** Of a fan-out. */
  readonly item?: { readonly index: number; readonly value: unknown } | undefined;
}

/** A run and its graph, fixed when it starts. It lives in Temporal's history, so its format has a version. */
export interface RunPlan {
  readonly version: 1;
  readonly run: Run;
  /** Each step stands after those that it comes after. */
  readonly steps: readonly StepNode[];
  /** Of all that the run computes, apart from its dates. */
  readonly fingerprint: string;
  readonly maxActiveRuns?: number | undefined;
  readonly alerts: readonly AlertKind[];
  readonly deadlineMs?: number | undefined;
  /** Without it, steps claim their pools by local activities, as some stored histories have it. */
  readonly ordinaryClaims?: true;
  /** Whether its writes wait for each other between their checks and their commits. */
  readonly together?: true | undefined;
  /** Whether Temporal knows our search attributes. */
  readonly searchable?: boolean;
  /** Of a rerun: what the earlier run finished, and the versions of the tables that this was made from. */
  readonly reused?: {
    readonly handoffs: readonly StepOutput[];
    readonly deferred?: DeferredOutputs;
    readonly read: readonly Pin[];
    readonly consulted?: Consulted;
    readonly triggers?: readonly Pin[] | undefined;
    /** When the first of the earlier runs began. */
    readonly sinceMs?: number;
  };
  /** Why the pipeline's own code could not build the graph. Such a run has no steps, and fails like any other. */
  readonly error?: string;
}

/** More of what a rerun reuses, as places in the list of an earlier run's outputs. A page fits in one payload. */
export interface DeferredOutputs {
  readonly of: { readonly workflowId: string; readonly runId: string };
  readonly pages: readonly (readonly number[])[];
}

/** `user-activity 2024-01-01`. */
export function runName({ pipeline, intervalName }: Pick<Run, 'pipeline' | 'intervalName'>): string {
  return intervalName === null ? pipeline : `${pipeline} ${intervalName}`;
}

/** Whether such a step only hands rows on, which last no longer than its run. */
export const passesRowsOn = (kind: StepKind | undefined) =>
  kind === 'transform' || kind === 'extract' || kind === 'changes';

/** The steps that a step's inputs are built from: those it uses, and on through each that only hands rows on. */
export function sourcesOf<Step extends Pick<StepNode, 'kind' | 'uses'>>(
  step: Step,
  steps: ReadonlyMap<string, Step>,
): string[] {
  const found = new Set(step.uses);
  for (const name of found) {
    const source = steps.get(name);
    if (source && passesRowsOn(source.kind)) for (const earlier of source.uses) found.add(earlier);
  }
  return [...found];
}

/** The writes, and all that one of them comes after, directly or not. */
export function leadingToWrites(steps: readonly Pick<StepNode, 'name' | 'kind' | 'after'>[]): Set<string> {
  const names = new Set<string>();
  for (const { name, kind, after } of steps.toReversed()) {
    if (kind === 'write' || names.has(name)) {
      for (const each of [name, ...after.map(({ step }) => step)]) names.add(each);
    }
  }
  return names;
}

/** Those that come after any of some steps, directly or not. */
export function stepsAfter<Step extends Pick<StepNode, 'name' | 'after'>>(
  names: readonly string[],
  steps: readonly Step[],
): Step[] {
  const reached = new Set(names);
  return steps.filter(({ name, after }) => after.some(({ step }) => reached.has(step)) && reached.add(name));
}
