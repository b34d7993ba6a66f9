// A pipeline's steps for one run, with the user's code in them. `graph/` has the same as plain data.
import type { Run } from '../graph/run-input';
import { type Edge, sourcesOf, type StepKind, type StepNode, type StepPolicy } from '../graph/run-plan';
import type { Interval } from '../graph/time/interval';
import type { Check, Dataset, Field, Files, StagingFolder, Table } from '../sparkutils';
import type { Conventions } from '../sparkutils/convert/conventions';
import type { rowType } from '../sparkutils/dataset/column-type';
import type { Plan } from '../sparkutils/plan/plan';
import { standIn } from '../sparkutils/plan/stand-in';
import { referencedBy } from '../sparkutils/quality/check';
import { STAGED_AT } from '../sparkutils/sources/staging/staging-folder';
import { placeholderOf } from '../sparkutils/sources/table/read';
import type { Watermark } from '../sparkutils/sources/table/watermark';
import type { AnyWriteMode } from '../sparkutils/tables/write-mode';
import type { Target } from './context';
import type { Isolation } from './isolation';
import { type Checks, type Keyed, mapKeyed, ONLY } from './keyed';
import type { View } from './view';

export type Datasets = Keyed<Dataset<unknown>>;

/** What a step is handed: datasets, and tasks' results. */
export type Inputs = Keyed<unknown>;

/** How a step's inputs and functions go into a fingerprint. */
export interface Spelling {
  readonly inputsOf: (step: Pick<Step, 'inputs'>) => Datasets;
  readonly code: (source: string) => string;
}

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
  /** What it does outside the lake, as in "writes a file", where no environment can stand in. */
  readonly reachesOutside?: string;
  /** A table that it waits for. */
  readonly awaits?: Table;
  /** By the name of the result that they are on. With no inputs, as far as they are known before a run. */
  readonly checks?: (inputs?: Inputs) => Checks;
  /** Of a read or an extract that takes only what is new. */
  readonly watermark?: Watermark | undefined;
  /** The replication slot that it reads. */
  readonly slot?: SlotUse;
  /** What else the workflow needs to know of it. */
  readonly node?: (run: Run) => Partial<StepNode>;
  /** Texts that differ whenever it would compute something else. They go into users' records, so never respell one. */
  readonly fingerprint?: (spelling: Spelling) => string[];
  /** Called once the graph is whole, to refuse one in which it could not do its work. */
  readonly validate?: (steps: Steps) => void;
}

export interface SlotUse {
  /** It may have a password. */
  readonly url: string;
  readonly name: string;
  /** Their names in PostgreSQL. */
  readonly tables: readonly string[];
  readonly maxLagBytes: number;
  /** Whether all of them are to be copied again. */
  readonly full: boolean;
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
  /** Their paths can be a task's result. */
  readonly files: Keyed<Files<unknown, readonly string[] | TaskRef>>;
  /** With `again`, also the files that are loaded already. */
  readonly staging?: { readonly folder: StagingFolder; readonly again: boolean };
  /** For people: of each result that comes from files, or from a staging folder. */
  readonly paths: Keyed<string>;
  /** The results whose paths can be others in each run. */
  readonly varying?: ReadonlySet<string>;
  /** Whether it comes after a step that may have written its files. */
  readonly followsCode?: boolean;
}

/** A step that derives rows from others, by a function or by SQL. */
export interface TransformStep extends StepBase {
  readonly kind: 'transform';
  readonly apply: (inputs: Inputs) => Datasets;
  /** Its results' columns, with no rows behind them. One has no columns at all if only a run can tell them. */
  readonly placeholders: Datasets;
  /** Whether a run may find other columns than those, since they depend on a task's result or on Spark's reading of SQL. */
  readonly isTentative: boolean;
  readonly materialize: boolean;
  readonly checksSeeInputs: boolean;
  /** Of SQL: the query alone, and the columns that it is declared to give. */
  readonly sql?: {
    readonly query: (inputs: Inputs) => Plan<'query'>;
    readonly fields: readonly Field[] | undefined;
    /** If it is the query of one. */
    readonly view: View | undefined;
  };
}

/** A step whose rows come from the user's code. */
export interface ExtractStep extends StepBase {
  readonly kind: 'extract';
  readonly fields: readonly Field[];
  readonly conventions: Conventions;
  readonly badRows: 'stop' | 'quarantine';
}

/** A step that gives what PostgreSQL's log has for the tables of a replication. */
export interface ChangesStep extends StepBase {
  readonly kind: 'changes';
  readonly slot: SlotUse;
  /** The copies, in the order of the slot's tables. */
  readonly tables: Keyed<Table>;
  readonly conventions: Conventions;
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
  readonly kind: Exclude<StepKind, 'read' | 'transform' | 'extract' | 'changes' | 'write'>;
}

export type Step = ReadStep | TransformStep | ExtractStep | ChangesStep | WriteStep | ValueStep;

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

/** The columns of each result that comes from files, or from a log. */
export function filesOf(step: Step, undeclared: readonly Field[] = []): Keyed<Pick<Files, 'fields'>> {
  if (step.kind === 'changes') return step.tables;
  if (step.kind !== 'read') return new Map();
  const { files, staging } = step;
  return staging ? new Map([[ONLY, { fields: [...staging.folder.fields, ...undeclared, STAGED_AT] }]]) : files;
}

/** Whether each run goes on from where the last one got to: by a watermark, a cursor, a slot, or the files that are loaded. */
export const takesOnlyNew = (step: Step) =>
  step.watermark !== undefined || step.slot !== undefined || (step.kind === 'read' && step.staging !== undefined);

export const isWriteStep = (step: Step): step is WriteStep => step.kind === 'write';

/** What some steps read of tables, for their rows or for their checks. */
export function partsReadBy(steps: readonly Step[]): TablePart[] {
  return steps.flatMap((step) => [
    ...(step.kind === 'read' ? step.tables.values() : []),
    ...referencedBy(checksOf(step)).map((table) => ({ table, interval: undefined })),
  ]);
}

/** All of a step's checks, whichever result they are on. */
export function checksOf(step: Step, inputs?: Inputs): Check<unknown>[] {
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

/** All that a step takes, with a stand-in for each task's result that is not among the `known`. */
export function standInsOf({ inputs }: Pick<Step, 'inputs'>, known: Inputs = new Map()): Inputs {
  return mapKeyed(inputs, (ref, key) =>
    known.has(key) ? known.get(key) : ref instanceof DatasetRef ? ref.placeholder : standIn(),
  );
}

/** The steps that compute rows from this one's: writes, tasks, extracts and transforms that are materialised. */
export function consumersOf({ name }: Pick<Step, 'name'>, steps: Steps): Step[] {
  return [...steps.values()].filter(
    (step) => (step.kind !== 'transform' || step.materialize) && sourcesOf<Step>(step, steps).includes(name),
  );
}

/** @internal Those of which no samples may be shown. A step's word holds for its own tables, and for those that its rows go to. */
export function privateTablesOf(steps: readonly Step[]): Table[] {
  const byName = new Map(steps.map((step) => [step.name, step]));
  const isPrivate = (step: Step) =>
    !step.samples || sourcesOf(step, byName).some((name) => byName.get(name)?.samples === false);
  return steps.filter(isPrivate).flatMap((step) => [...tablesOf(step).values()].map(({ table }) => table));
}
