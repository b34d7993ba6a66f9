import { fieldsOf, type RowOf, type rowType, type Schema, type SchemaFor, schemaOf } from '../dataset/column-type';
import type { Field } from '../plan/data-type';
import type { Int, LocalDate, NamesOfType, Timestamp } from '../plan/value-types';
import { DataError } from '../errors';
import { parseTableName } from './table-name';
import { canonicalZone } from '../plan/time-zone';

/** One partition for each day or each hour. Made by `day` or `hour`. */
export interface Partitioning<Column extends string = string, From extends string = string, By = 'day' | 'hour'> {
  readonly by: By;
  readonly column: Column;
  readonly from: From | undefined;
  /** Whose days or hours the table holds. It is stored with the table. */
  readonly timeZone?: string;
}

type PartitioningOf<R> =
  | Partitioning<NamesOfType<R, Int | LocalDate>, NamesOfType<R, Timestamp | LocalDate>, 'day'>
  | Partitioning<NamesOfType<R, Timestamp>, NamesOfType<R, Timestamp>, 'hour'>;

/** How a table's files are kept, which changes no row. It takes effect when the table is created. */
export interface Storage<Column extends string = string> {
  /** Iceberg's hidden partition `days(column)`. It prunes reads, and unlike `partitionedBy` gives the table no intervals. */
  readonly byDaysOf?: Column;
  /** Iceberg's table properties, such as `write.merge.mode`. */
  readonly properties?: Readonly<Record<string, string>>;
}

/** What a table is declared to hold. Made by `table`. */
export class Table<out R = unknown> {
  declare readonly [rowType]: R;

  readonly name: string;
  readonly columns: SchemaFor<R>;
  readonly partitionedBy: Partitioning | undefined;
  readonly insertOnly: boolean;
  readonly open: boolean;
  /** @internal */
  readonly storage: Storage;
  /** @internal */
  readonly fields: readonly Field[];
  /** @internal The name that it had before `named`. */
  readonly declaredName: string;

  /** @internal */
  constructor(
    name: string,
    definition: Pick<Table<R>, 'columns'> &
      Partial<Pick<Table<R>, 'partitionedBy' | 'insertOnly' | 'open' | 'storage'>>,
    declaredName = name,
  ) {
    parseTableName(name);
    this.name = name;
    this.columns = definition.columns;
    this.partitionedBy = definition.partitionedBy;
    this.insertOnly = definition.insertOnly ?? false;
    this.open = definition.open ?? false;
    this.storage = definition.storage ?? {};
    this.fields = fieldsOf(this.columns);
    this.declaredName = declaredName;
  }

  /** The same declaration for a table of another name. */
  named(name: string): Table<R> {
    return new Table<R>(name, this, this.declaredName);
  }

  /** @internal The declaration of an open table, with the other columns that it has been found to have. */
  with(undeclared: readonly Field[] = []): Table<R> {
    if (undeclared.length === 0) return this;
    const { name, partitionedBy, insertOnly, open, storage, declaredName } = this;
    const columns = schemaOf([...this.fields, ...undeclared]) as SchemaFor<R>;
    return new Table<R>(name, { columns, partitionedBy, insertOnly, open, storage }, declaredName);
  }
}

/**
 * Declares a table. It is created by the first write to it.
 *
 * @example table('visits', { columns: { at: timestamp(), day: int() }, partitionedBy: day('day', { from: 'at' }) })
 */
export function table<S extends Schema>(
  name: string,
  definition: {
    readonly columns: S;
    readonly partitionedBy?: NoInfer<PartitioningOf<RowOf<S>>>;
    /** Rows can be appended, and never replaced, merged or rolled back. */
    readonly insertOnly?: boolean;
    /** Columns that are not declared are carried along: a read gives them, and a write adds them as nullable. */
    readonly open?: boolean;
    readonly storage?: NoInfer<Storage<NamesOfType<RowOf<S>, Timestamp>>>;
  },
): Table<RowOf<S>> {
  const declared = new Table<RowOf<S>>(name, { ...definition, columns: definition.columns as SchemaFor<RowOf<S>> });
  const { by, column, from, timeZone } = declared.partitionedBy ?? {};
  if (timeZone !== undefined) canonicalZone(timeZone);
  const demand = (needed: string | undefined, kinds: string[]) => {
    if (
      needed === undefined ||
      declared.fields.some((f) => f.name === needed && kinds.includes(f.type.kind) && !f.nullable)
    ) {
      return;
    }
    throw new DataError(`To partition ${name} by ${by}, "${needed}" must be a non-null ${kinds.join(' or ')} column.`);
  };
  demand(column, by === 'hour' ? ['timestamp'] : ['int', 'date']);
  demand(from, ['timestamp', 'date']);
  const { byDaysOf } = declared.storage;
  if (
    byDaysOf !== undefined &&
    (by || !declared.fields.some((f) => f.name === byDaysOf && f.type.kind === 'timestamp'))
  ) {
    throw new DataError(`To be stored by days, ${name} needs a timestamp column "${byDaysOf}", and no partitionedBy.`);
  }
  return declared;
}

/**
 * Partitions by a date column, or an int one that holds YYYYMMDD. A load fills it with the day of `from`, in `timeZone` or else UTC.
 *
 * @example day('order_day', { from: 'placed_at', timeZone: 'America/Chicago' })
 */
export function day<const Column extends string, const From extends string = never>(
  column: Column,
  options?: { readonly from?: From; readonly timeZone?: string },
): Partitioning<Column, NoInfer<From>, 'day'> {
  return { by: 'day', column, from: options?.from, ...zoneIn(options) };
}

/** Partitions by a timestamp column that holds the start of each hour. A load fills it with the hour of `from`, in `timeZone` or else UTC. */
export function hour<const Column extends string, const From extends string = never>(
  column: Column,
  options?: { readonly from?: From; readonly timeZone?: string },
): Partitioning<Column, NoInfer<From>, 'hour'> {
  return { by: 'hour', column, from: options?.from, ...zoneIn(options) };
}

const zoneIn = ({ timeZone }: { readonly timeZone?: string } = {}) => (timeZone === undefined ? {} : { timeZone });
