// A pipeline's steps for one run, with the user's code in them. `graph/` has the same as plain data.
import type { Run } from '../graph/run-input';
import { type Edge, sourcesOf, type StepKind, type StepNode, type StepPolicy } from '../graph/run-plan';
import type { Interval } from '../graph/time/interval';
import type { Check, Dataset, Field, Files, StagingFolder, Table } from '../sparkutils';
import type { rowType } from '../sparkutils/dataset/column-type';
import { STAGED_AT } from '../sparkutils/sources/staging/staging-folder';
import { placeholderOf } from '../sparkutils/sources/table/read';
import type { Watermark } from '../sparkutils/sources/table/watermark';
import type { AnyWriteMode } from '../sparkutils/tables/write-mode';
import type { Target } from './context';
import type { Isolation } from './isolation';
import { type Checks, type Keyed, mapKeyed, ONLY } from './keyed';

export type Datasets = Keyed<Dataset<unknown>>;

/** What the rest of Headrace knows of any step. Each kind fills it in, in its `define.ts`. */
export interface StepBase {
  readonly name: string;
  readonly group: string | undefined;
  readonly inputs: Keyed<Ref>;
  readonly after: readonly Edge[];
  readonly uses: readonly string[];
  readonly policy: StepPolicy;
  readonly isolation: Isolation;
  readonly spark: Readonly<Record<string, string>>;
  readonly samples: boolean;
  /** A few words for graphs and the Web UI, such as `from orders`. */
  readonly summary?: string;
  /** Whether it needs Spark even if it takes no rows. */
  readonly usesSpark?: boolean;
  /** Whether it runs however the steps before it have ended. Its inputs are then its set-ups. */
  readonly tearDown?: true;
  /** A table that it waits for. */
  readonly awaits?: Table;
  /** By the name of the result that they are on. */
  readonly checks?: (inputs: Datasets) => Checks;
  /** What else the workflow needs to know of it. */
  readonly node?: (run: Run) => Partial<StepNode>;
  /** Texts that differ whenever it would compute something else. They go into users' records, so never respell one. */
  readonly fingerprint?: () => string[];
  /** Called once the graph is whole, to refuse one in which it could not do its work. */
  readonly validate?: (steps: Steps) => void;
}

/** A table, and which of its partitions a step reads or replaces. With no interval it is the whole table. */
export interface TablePart {
  readonly table: Table;
  readonly interval: Interval | undefined;
}

/** A step that gives the rows of tables and files. */
export interface ReadStep extends StepBase {
  readonly kind: 'read';
  readonly tables: Keyed<TablePart>;
  readonly files: Keyed<Files>;
  /** With `again`, also the files that are loaded already. */
  readonly staging?: { readonly folder: StagingFolder; readonly again: boolean };
  /** Of each result that comes from files, or from a staging folder. */
  readonly paths: Keyed<string>;
  readonly watermark?: Watermark | undefined;
}

/** A step that derives rows from others. */
export interface TransformStep extends StepBase {
  readonly kind: 'transform';
  readonly apply: (inputs: Datasets) => Datasets;
  /** Its results' columns, with no rows behind them. */
  readonly placeholders: Datasets;
  readonly materialize: boolean;
  readonly checksSeeInputs: boolean;
}

/** A step that changes a table. */
export interface WriteStep extends StepBase, TablePart {
  readonly kind: 'write';
  readonly mode: AnyWriteMode;
  /** Of an update, whose rows depend on what its table holds. */
  readonly update?: {
    readonly derive: (inputs: Datasets, target: Target<unknown>) => Dataset<unknown> | undefined;
    readonly latest: string | undefined;
  };
  /** Each form that its rows can take, to trace their columns through. */
  readonly lineage: () => Dataset<unknown>[];
}

/** A step that gives a value in place of rows. */
export interface ValueStep extends StepBase {
  readonly kind: Exclude<StepKind, 'read' | 'transform' | 'write'>;
}

export type Step = ReadStep | TransformStep | WriteStep | ValueStep;

export type Steps = ReadonlyMap<string, Step>;

/** The rows that a step will give. Passing it to another step is what draws an edge of the graph. */
export class DatasetRef<out R = unknown> {
  declare readonly [rowType]: R;

  /** @internal */
  readonly step: Step;
  /** @internal */
  readonly key: string;
  /** @internal Its columns, with no rows behind them. */
  readonly placeholder: Dataset<unknown>;

  /** @internal */
  constructor(step: Step, key: string, placeholder: Dataset<unknown>) {
    this.step = step;
    this.key = key;
    this.placeholder = placeholder;
  }
}

declare const resultType: unique symbol;

/** The value that a task will return. */
export class TaskRef<out T = unknown> {
  declare readonly [resultType]: T;

  /** @internal */
  readonly step: Step;
  /** @internal For one way out of a branch, the choice that takes it. */
  readonly choice: string | undefined;

  /** @internal */
  constructor(step: Step, choice?: string) {
    this.step = step;
    this.choice = choice;
  }
}

export type Ref = DatasetRef | TaskRef;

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

/** All of a step's checks, whichever result they are on. */
export function checksOf(step: Step, inputs = placeholdersOf(step)): Check<unknown>[] {
  return [...(step.checks?.(inputs).values() ?? [])].flat();
}

/** What a write would write, given its inputs. An update is taken to find its table empty. */
export function firstRowsOf(
  step: Pick<WriteStep, 'inputs' | 'table' | 'update'>,
  inputs = placeholdersOf(step),
  empty = placeholderOf(step.table),
): Dataset<unknown> {
  const target = { rows: empty, isNew: true, latest: null, runId: '' };
  return (step.update ? step.update.derive(inputs, target) : inputs.get(ONLY)) ?? empty;
}

/** The datasets that a step takes. */
export function rowInputsOf({ inputs }: Pick<Step, 'inputs'>): Keyed<DatasetRef> {
  return new Map([...inputs].filter((entry): entry is [string, DatasetRef] => entry[1] instanceof DatasetRef));
}

/** The same, as columns with no rows behind them. */
export function placeholdersOf(step: Pick<Step, 'inputs'>): Datasets {
  return mapKeyed(rowInputsOf(step), ({ placeholder }) => placeholder);
}

/** The steps that compute rows from this one's: writes, tasks and transforms that are materialised. */
export function consumersOf({ name }: Pick<Step, 'name'>, steps: Steps): Step[] {
  return [...steps.values()].filter(
    (step) => (step.kind !== 'transform' || step.materialize) && sourcesOf<Step>(step, steps).includes(name),
  );
}
