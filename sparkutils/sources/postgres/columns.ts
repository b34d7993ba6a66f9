// A table's columns as Spark reads them. JDBC rounds a plain `numeric`, and garbles infinite and very old times, so
// columns of those types are read as text and converted by the rule for values.
import type { Origin } from '../../convert/conventions';
import { type Conversion, convert } from '../../convert/convert';
import { findByName } from '../../convert/names';
import { arrayOf, type DataType, type Field, innerTypes, lenient, STRING } from '../../plan/data-type';
import { columnRef, type Expression } from '../../plan/expression';
import { type Declared, requireCompatible } from '../staging/drift';
import type { PostgresQuery, PostgresTable } from './table';

export interface SourceColumn extends Field {
  /** As JDBC reads it. PostgreSQL itself filters by this one. */
  readonly raw: Expression;
  readonly rawName: string;
  /** As PostgreSQL spells it, if it is of a type that JDBC cannot be trusted with. */
  readonly spelt: { readonly value: Expression; readonly type: DataType } | undefined;
  /** Of a time: null where it is infinite or still to come. */
  readonly past: Expression | undefined;
}

/** A column of the source, and what it is written as. */
export interface Taken {
  readonly column: SourceColumn;
  readonly field: Field;
  readonly isDeclared: boolean;
}

export interface SourceRows extends PostgresQuery {
  readonly columns: readonly SourceColumn[];
  /** It differs once the table has been made anew, truncated or rewritten. */
  readonly incarnation: string;
}

const NOW: Partial<Record<string, string>> = {
  timestamptz: 'now()',
  timestamp: "(now() AT TIME ZONE 'UTC')",
  date: "(now() AT TIME ZONE 'UTC')::date",
};
const isUntrusted = (type: string) => /^_?(numeric|date|timestamp|timestamptz)$/.test(type);

/** Each column goes by its number, since Spark cannot tell apart names that differ only in case. */
export async function rowsOf(table: PostgresTable): Promise<SourceRows> {
  const { attributes, incarnation } = await table.describe();
  const selected = attributes.flatMap(({ name, type }, place) => {
    const [column, now] = [`"${name.replaceAll('"', '""')}"`, NOW[type]];
    return [
      `${column} AS _headrace_raw${place}`,
      ...(isUntrusted(type) ? [`${column}::text${type.startsWith('_') ? '[]' : ''} AS _headrace_spelt${place}`] : []),
      ...(now
        ? [`CASE WHEN isfinite(${column}) AND ${column} <= ${now} THEN ${column} END AS _headrace_past${place}`]
        : []),
    ];
  });
  const query = table.query(`SELECT ${selected.join(', ')} FROM ${table.quoted}`);
  const fields = new Map((await query.engine.schema(query.scan())).map((field) => [field.name, field.type]));
  const columns = attributes.map(({ name }, place): SourceColumn => {
    const type = fields.get(`_headrace_raw${place}`) ?? STRING;
    const spelling = type.kind === 'array' ? arrayOf(STRING) : STRING;
    const isSpelt = fields.has(`_headrace_spelt${place}`) && innerTypes(type).every(({ kind }) => kind !== 'array');
    return {
      name,
      type,
      nullable: true,
      raw: columnRef(`_headrace_raw${place}`),
      rawName: `_headrace_raw${place}`,
      spelt: isSpelt ? { value: columnRef(`_headrace_spelt${place}`), type: spelling } : undefined,
      past: fields.has(`_headrace_past${place}`) ? columnRef(`_headrace_past${place}`) : undefined,
    };
  });
  return { ...query, columns, incarnation };
}

/** It refuses a table that does not fit the declaration, or the undeclared columns that are `known` from before. */
export function columnsToTake(
  name: string,
  columns: readonly SourceColumn[],
  folder: Declared,
  known: readonly Field[],
) {
  const declared = folder.fields.map((field) => ({
    field,
    column: findByName(name, columns, field.name, folder.fields),
  }));
  // Text holds what no other type can, such as infinity.
  const asText = declared.filter(({ field }) => field.type.kind === 'string').map(({ column }) => column);
  const fields = columns.map((column) =>
    column.spelt && asText.includes(column) ? { ...column, type: column.spelt.type } : column,
  );
  const undeclared = requireCompatible({ name, kind: 'table', fields }, folder, known);
  const taken = columns.flatMap((column): Taken | [] => {
    const own = declared.find((each) => each.column === column)?.field;
    const field = own ?? undeclared.find((each) => each.name === column.name.toLowerCase());
    return field ? { column, field, isDeclared: own !== undefined } : [];
  });
  return { taken, undeclared };
}

/** From the column's text to the type that it is written as. Undefined if it is written as JDBC reads it. */
export function conversionOf({ spelt }: SourceColumn, field: Field, origin: Origin): Conversion | undefined {
  return spelt && convert(spelt.value, spelt.type, lenient(field), origin);
}
