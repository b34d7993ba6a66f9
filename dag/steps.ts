// A pipeline's steps for one run, with the user's code in them. `graph/` has the same as plain data.
import type { Edge, StepPolicy } from '../graph/run-plan';
import type { Interval } from '../graph/time/interval';
import type { Check, Dataset, Files, Table } from '../sparkutils';
import { referencedBy } from '../sparkutils/quality/check';
import type { Watermark } from '../sparkutils/tables/watermark';
import type { AnyWriteMode } from '../sparkutils/tables/write-mode';
import type { TaskContext } from './context';
import { type Checks, type Keyed, mapKeyed, ONLY } from './keyed';
import { DatasetRef, type Ref } from './refs';

export interface StepBasics {
  readonly name: string;
  readonly after: readonly Edge[];
  readonly uses: readonly string[];
  readonly policy: StepPolicy;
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
  readonly input: DatasetRef;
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
  /** Of one of Headrace's own, which reaches tables by itself. */
  readonly usesSpark?: true;
}

export interface SensorStep extends StepBasics {
  readonly kind: 'sensor';
  readonly awaited:
    | { readonly table: Table; readonly interval: Interval }
    | { readonly file: string }
    | { readonly test: (run: TaskContext<never>) => unknown };
}

export type Step = ReadStep | TransformStep | WriteStep | TaskStep | SensorStep;

/** The tables that a step reads, or the one that it writes. */
export function tablesOf(step: Step): Keyed<TablePart> {
  if (step.kind === 'read') return step.tables;
  return new Map(step.kind === 'write' ? [[ONLY, step]] : []);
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

/** The datasets that a step takes. */
export function inputsOf(step: Step): Keyed<DatasetRef> {
  if (step.kind === 'write') return new Map([[ONLY, step.input]]);
  const all = 'inputs' in step ? [...step.inputs] : [];
  return new Map(all.filter((entry): entry is [string, DatasetRef] => entry[1] instanceof DatasetRef));
}

/** The steps whose datasets a step takes. */
export function usedBy(step: Step): Step[] {
  return [...inputsOf(step).values()].map((ref) => ref.step);
}
