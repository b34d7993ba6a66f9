// Parts are typed for their users. Inside, columns are known only by name, and an open table's only at run time.
import type { Column, Columns, ColumnType, DataFrame, Dataset, Schema, Table, Text } from 'headrace';

export type AnyRow = Record<string, unknown>;

export type Names<Name = string> = readonly [Name, ...Name[]];

/** One plain object type, as the editor should show it. */
export type Row<R> = { [K in keyof R]: R[K] } & {};

/** The names of a row's columns that have the type `T`. */
export type NamesOf<R, T> = { [K in keyof R & string]: R[K] extends T ? K : never }[keyof R & string];

export const untyped = (rows: Dataset<unknown>) => rows as DataFrame;

export const column = <T = Text>(row: Columns<AnyRow>, name: string) => row[name] as Column<T>;

/** Some of a table's declared columns. */
export function declared({ name: table, columns }: Table, names: readonly string[]): Schema {
  const schema = columns as Partial<Schema>;
  const found = names.map((name): [string, ColumnType<unknown>] => {
    if (schema[name]) return [name, schema[name]];
    throw new Error(`${table} has no column "${name}".`);
  });
  return Object.fromEntries(found);
}

/** The rows of `stored` that have one of these keys. With few keys, Spark does not shuffle the stored rows. */
export function withKeysOf(stored: Dataset<unknown>, rows: DataFrame, key: Names): DataFrame {
  return untyped(stored).join(rows.select(...key), key, 'semi');
}
