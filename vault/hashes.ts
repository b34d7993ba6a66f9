import { type Column, type Columns, fn, string, type Text } from 'headrace';
import { type AnyRow, column, type Names } from './rows';

/** Of business keys, or for a link of its hubs' hash keys. */
export function hashKey(row: Columns<AnyRow>, parts: Names): Column<Text> {
  return fn.md5(fn.concat_ws('||', ...(parts.map((name) => column(row, name).cast(string())) as [Column<Text>])));
}

/**
 * Of the values as a JSON object, which tells null from empty and where one value ends. It leaves nulls out and goes by
 * name, so a new column changes no hash until it has a value.
 */
export function hashDiff(row: Columns<AnyRow>, names: readonly string[]): Column<Text> {
  if (names.length === 0) return fn.md5(fn.lit('{}'));
  const values = fn.struct(Object.fromEntries(names.toSorted().map((name) => [name, column(row, name)])));
  return fn.md5(
    fn.sql(
      string(),
    )`to_json(${values}, map('ignoreNullFields', 'true', 'timestampFormat', 'yyyy-MM-dd HH:mm:ss.SSSSSS'))`,
  );
}
