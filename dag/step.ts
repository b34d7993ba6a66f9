// A pipeline's steps for one run, with the user's code in them. `graph/` has the same as plain data.
import type { Edge, Run, StepPolicy } from '../graph/run-plan';
import type { Interval, Moment } from '../graph/time/interval';
import type { Check, Dataset, Field, Files, StagingFolder, Table } from '../sparkutils';
import { STAGED_AT } from '../sparkutils/sources/staging/staging-folder';
import { referencedBy } from '../sparkutils/quality/check';
import type { Watermark } from '../sparkutils/sources/table/watermark';
import type { AnyWriteMode } from '../sparkutils/tables/write-mode';
import type { Target, TaskContext } from './context';
import type { Isolation } from './isolation';
import { type Checks, type Keyed, mapKeyed, ONLY } from './keyed';
import type { Pipeline } from './pipeline';
import { DatasetRef, type Ref } from './refs';
import type { ExecOptions } from './step-types';
import type { OwnTask } from '../steps/task/fingerprint';

export interface StepBasics {
  readonly name: string;
  readonly group: string | undefined;
  readonly after: readonly Edge[];
  readonly uses: readonly string[];
  readonly policy: StepPolicy;
  readonly isolation: Isolation;
  readonly spark: Readonly<Record<string, string>>;
  readonly samples: boolean;
}

/** A table, and which of its partitions a step reads or replaces. With no interval it is the whole table. */
export interface TablePart {
  readonly table: Table;
  readonly interval: Interval | undefined;
}

export interface ReadStep extends StepBasics {
  readonly kind: 'read';
  readonly tables: Keyed<TablePart>;
  readonly files: Keyed<Files>;
  /** With `again`, also the files that are loaded already. */
  readonly staging?: { readonly folder: StagingFolder; readonly again: boolean };
  /** As it was declared, without dates. */
  readonly window: unknown;
  readonly watermark: Watermark | undefined;
  readonly checks: Checks;
}

export interface TransformStep extends StepBasics {
  readonly kind: 'transform';
  readonly inputs: Keyed<DatasetRef>;
  readonly apply: (inputs: Keyed<Dataset<unknown>>) => Keyed<Dataset<unknown>>;
  readonly checks: (inputs: Keyed<Dataset<unknown>>) => Checks;
  /** Its results' columns, with no rows behind them. */
  readonly outlines: Keyed<Dataset<unknown>>;
  readonly materialize: boolean;
  readonly checksSeeInputs: boolean;
}

export interface WriteStep extends StepBasics, TablePart {
  readonly kind: 'write';
  readonly inputs: Keyed<DatasetRef>;
  /** Of an update, whose rows depend on what its table holds. */
  readonly update?: {
    readonly derive: (inputs: Keyed<Dataset<unknown>>, target: Target<unknown>) => Dataset<unknown> | undefined;
    readonly latest: string | undefined;
  };
  readonly mode: AnyWriteMode;
  readonly checks: readonly Check<unknown>[];
}

export type Work = (given: never, run: TaskContext<never>) => unknown;

export interface TaskStep extends StepBasics {
  readonly kind: 'task' | 'branch' | 'fan-out';
  readonly inputs: Keyed<Ref>;
  readonly work: Work;
  readonly choices?: readonly string[];
  readonly concurrency?: number;
  /** Which of Headrace's own tasks it is, if it is one. */
  readonly own?: OwnTask;
  /** Of one that reaches tables by itself. */
  readonly usesSpark?: true;
  /** Of `dag.exec`, whose work returns the program's arguments. */
  readonly program?: Pick<ExecOptions, 'cwd' | 'env'>;
  /** Its inputs are then its set-ups. */
  readonly tearDown?: true;
}

export interface SensorStep extends StepBasics {
  readonly kind: 'sensor';
  readonly awaited:
    | { readonly table: Table; readonly interval: Interval }
    | { readonly file: string }
    | { readonly test: (run: TaskContext<never>) => unknown };
}

export interface ApprovalStep extends StepBasics {
  readonly kind: 'approval';
  readonly question: string;
}

export interface PipelineStep extends StepBasics {
  readonly kind: 'pipeline';
  readonly pipeline: Pipeline;
  readonly params: Run['params'];
  readonly date: Moment | undefined;
}

export type Step = ReadStep | TransformStep | WriteStep | TaskStep | SensorStep | ApprovalStep | PipelineStep;

export function isTearDown(step: Step): boolean {
  return step.kind === 'task' && step.tearDown === true;
}

/** The tables that a step reads, or the one that it writes. */
export function tablesOf(step: Step): Keyed<TablePart> {
  if (step.kind === 'read') return step.tables;
  return new Map(step.kind === 'write' ? [[ONLY, step]] : []);
}

/** The columns of each result that comes from files. */
export function filesOf(step: Step, undeclared: readonly Field[] = []): Keyed<Pick<Files, 'fields'>> {
  if (step.kind !== 'read') return new Map();
  const { files, staging } = step;
  return staging ? new Map([[ONLY, { fields: [...staging.folder.fields, ...undeclared, STAGED_AT] }]]) : files;
}

/** The table that a step waits for, or those that its checks refer to. */
export function tablesConsulted(step: Step): Table[] {
  if (step.kind === 'sensor') return 'table' in step.awaited ? [step.awaited.table] : [];
  const outlines = mapKeyed(inputsOf(step), ({ outline }) => outline);
  return referencedBy([...checksOf(step, outlines).values()].flat());
}

/** A step's checks by the name of the result that they are on. */
export function checksOf(step: Step, inputs: Keyed<Dataset<unknown>>): Checks {
  if (step.kind === 'transform') return step.checks(inputs);
  if (step.kind === 'read') return step.checks;
  return new Map(step.kind === 'write' ? [[ONLY, step.checks]] : []);
}

/** What a write would write, given its inputs. An update is taken to find its table empty. */
export function firstRowsOf(
  step: WriteStep,
  inputs: Keyed<Dataset<unknown>>,
  empty: Dataset<unknown>,
): Dataset<unknown> {
  return (
    (step.update
      ? step.update.derive(inputs, { rows: empty, isNew: true, latest: null, runId: '' })
      : inputs.get(ONLY)) ?? empty
  );
}

/** The datasets that a step takes. */
export function inputsOf(step: Step): Keyed<DatasetRef> {
  const all = 'inputs' in step ? [...step.inputs] : [];
  return new Map(all.filter((entry): entry is [string, DatasetRef] => entry[1] instanceof DatasetRef));
}

/** The steps whose datasets a step takes. */
export function usedBy(step: Step): Step[] {
  return [...inputsOf(step).values()].map((ref) => ref.step);
}
