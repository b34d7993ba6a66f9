import type { Interval } from '../graph/interval';
import type { Retry } from '../graph/run-plan';
import type { Check, Dataset, Table, WriteMode } from '../sparkutils';
import type { rowType } from '../sparkutils/dataset/column-type';

/** The rows that a step will give. Passing it to another step is what draws an edge of the graph. */
export class DatasetRef<out R = unknown> {
  declare readonly [rowType]: R;

  /** @internal */
  readonly step: Step;
  /** @internal */
  readonly key: string;
  /** @internal Its columns, with no rows behind them. */
  readonly outline: Dataset<unknown>;

  /** @internal */
  constructor(step: Step, key: string, outline: Dataset<unknown>) {
    this.step = step;
    this.key = key;
    this.outline = outline;
  }
}

/** Steps take and give either one thing or several by name. Inside, the one has the key `ONLY`. */
export type Keyed<T> = ReadonlyMap<string, T>;

export const ONLY = '';

export type Checks = Keyed<readonly Check<unknown>[]>;

interface Common {
  readonly name: string;
  readonly after: readonly string[];
  readonly retry: Retry;
  readonly spark: Readonly<Record<string, string>>;
}

/** A table, and which of its days a step reads or replaces. With no interval it is the whole table. */
export interface TablePart {
  readonly table: Table;
  readonly interval: Interval | undefined;
}

export interface ReadStep extends Common {
  readonly kind: 'read';
  readonly tables: Keyed<TablePart>;
  readonly checks: Checks;
}

export interface TransformStep extends Common {
  readonly kind: 'transform';
  readonly inputs: Keyed<DatasetRef>;
  readonly apply: (inputs: Keyed<Dataset<unknown>>) => Keyed<Dataset<unknown>>;
  readonly checks: (inputs: Keyed<Dataset<unknown>>) => Checks;
}

export interface WriteStep extends Common, TablePart {
  readonly kind: 'write';
  readonly input: DatasetRef;
  readonly checks: readonly Check<unknown>[];
}

export type Step = ReadStep | TransformStep | WriteStep;

export function mapKeyed<A, B>(keyed: Keyed<A>, convert: (value: A, key: string) => B): Keyed<B> {
  return new Map([...keyed].map(([key, value]) => [key, convert(value, key)]));
}

/** Back to the shape that the user gave: the one thing, or an object of several. */
export function unkeyed(keyed: Keyed<unknown>): never {
  return (keyed.has(ONLY) ? keyed.get(ONLY) : Object.fromEntries(keyed)) as never;
}

export function modeOf({ interval }: WriteStep): WriteMode {
  return interval ? { replace: interval } : 'replace';
}

/** The tables that a step reads, or the one that it writes. */
export function tablesOf(step: Step): Keyed<TablePart> {
  if (step.kind === 'transform') return new Map();
  return step.kind === 'read' ? step.tables : new Map([[ONLY, step]]);
}

/** The datasets that a step takes. */
export function inputsOf(step: Step): Keyed<DatasetRef> {
  if (step.kind === 'transform') return step.inputs;
  return new Map(step.kind === 'write' ? [[ONLY, step.input]] : []);
}
