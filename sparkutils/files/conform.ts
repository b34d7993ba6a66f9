// From a file's text columns to a table's rows.
import { Column, operand } from '../dataset/column';
import { type DataType, DATE, type Field, innerTypes, INT, showType, STRING } from '../dataset/data-type';
import type { DataFrame, Dataset } from '../dataset/dataset';
import { call, columnRef, type Expression } from '../dataset/expression';
import { filter } from '../dataset/plan';
import { extend, type NamedColumn, type Relation, relationOf, select } from '../dataset/relation';
import { DataError, quoteAll } from '../errors';
import type { Table } from '../tables/table';

export interface Mapping {
  /** SQL over the file's columns, for each column of the table that the file does not have as it is. */
  readonly map: Readonly<Record<string, string>>;
  /** SQL over the file's columns that picks the rows to take. */
  readonly where: string | undefined;
}

export interface Conformed<R> {
  readonly rows: Dataset<R>;
  /** Columns of the table that the file does not give, and which are therefore null. */
  readonly absent: readonly string[];
}

/** Columns match by name, in any case and order. A value that does not fit raises an error that shows it. */
export async function conform<R>(
  file: { name: string; rows: DataFrame },
  table: Table<R>,
  { map, where }: Mapping,
): Promise<Conformed<R>> {
  const { plan } = file.rows.relation;
  const sources = table.fields.flatMap(({ name }): NamedColumn[] => {
    const text = Object.hasOwn(map, name) ? map[name] : undefined;
    const node = text === undefined ? findColumn(file, name) : ({ kind: 'sql', text } as const);
    return node ? [[name, new Column(node, STRING)]] : [];
  });

  const { column: partitionColumn, from } = table.partitionedBy ?? {};
  const absent = table.fields.filter(
    ({ name }) => !sources.some(([given]) => given === name) && !(from && name === partitionColumn),
  );
  const needed = absent.filter(({ nullable }) => !nullable).map(({ name }) => name);
  if (needed.length > 0 || sources.length === 0) {
    if (file.rows.columns.length === 1 && /[;\t|]|^sep=/.test(String(file.rows.columns))) {
      throw new DataError(
        `${file.name} is not separated by commas: its first line is ${quoteAll(file.rows.columns)}. Save it with commas.`,
      );
    }
    throw new DataError(
      `${file.name} has no ${quoteAll(needed) || 'column of the table'}, which ${table.name} needs. Its columns are ${quoteAll(file.rows.columns.slice(0, 30))}. ` +
        `Say where a column comes from with --map ${needed[0] ?? 'column'}=SQL.`,
    );
  }

  const picked = select(
    { ...file.rows.relation, plan: where === undefined ? plan : filter(plan, { kind: 'sql', text: where }) },
    sources,
  );
  const raw = relationOf(picked.plan, await file.rows.engine.schema(picked.plan));
  const typed = select(
    raw,
    table.fields.map((field): NamedColumn => {
      const given = raw.types.get(field.name);
      const slot = { ...field, nullable: field.nullable || (field.name === partitionColumn && from !== undefined) };
      return [field.name, given ? new Column(convert(file.name, slot, given), field.type) : operand(null, field.type)];
    }),
  );
  return { rows: file.rows.derive(withPartition(file.name, typed, table)), absent: absent.map(({ name }) => name) };
}

function findColumn(file: { name: string; rows: DataFrame }, name: string): Expression | undefined {
  const fold = (text: string) => text.trim().toLowerCase();
  const { columns } = file.rows;
  // Spark tells repeated headers apart by adding each one's position.
  const matches = columns.filter((column) => fold(column) === fold(name));
  const numbered = columns.filter((column, position) => fold(column) === fold(`${name}${position}`));
  if (matches.length > 1 || (matches.length === 0 && numbered.length > 1)) {
    throw new DataError(`${file.name} has more than one column named "${name}". Rename one.`);
  }
  return matches[0] === undefined ? undefined : columnRef(matches[0]);
}

const text = (value: string) => operand(value).node;
const cast = (input: Expression, type: DataType): Expression => ({ kind: 'cast', input, type, orNull: true });
const raise = (...parts: Expression[]) => call('raise_error', call('concat', ...parts));

/** Spark's casts would take "10:30" for today, "1" for the year 1 and "1.005" for 1.01. */
function exactly(value: Expression, type: DataType): Expression | undefined {
  const matches = (pattern: string) => call('rlike', value, text(pattern));
  if (type.kind === 'timestamp' || type.kind === 'date') return matches(String.raw`^\s*\d{4}-\d\d?-\d\d?`);
  return type.kind === 'decimal' ? call('not', matches(String.raw`\.\d{${type.scale}}0*[1-9]\d*\s*$`)) : undefined;
}

function convert(file: string, { name, type, nullable }: Field, given: DataType): Expression {
  if (given.kind === 'string' && innerTypes(type).length > 0) {
    throw new DataError(
      `"${name}" is ${showType(type)}, which text cannot be cast to. Build it with --map, for instance with from_json or split.`,
    );
  }
  const value = columnRef(name);
  const parsed = given.kind === 'string' && type.kind !== 'string';
  const missing = parsed
    ? call('or', call('isnull', value), call('=', call('trim', value), text('')))
    : call('isnull', value);
  const guard = parsed ? exactly(value, type) : undefined;
  const converted = guard ? call('when', guard, cast(value, type)) : cast(value, type);

  const ifMissing = nullable
    ? operand(null, type).node
    : raise(text(`${file}: a row has no "${name}", which cannot be null.`));
  const example = { timestamp: ' such as 2024-01-31 09:30:00', date: ' such as 2024-01-31' }[type.kind as string] ?? '';
  const shown = call('left', cast(value, STRING), operand(80, INT).node);
  const misfit = raise(text(`${file}: "${name}" is "`), shown, text(`", which is no ${showType(type)}${example}.`));
  return call('when', missing, ifMissing, call('coalesce', converted, misfit));
}

/** Fills the partition column where the file does not, and makes sure that what it gives is a day or an hour. */
function withPartition(file: string, rows: Relation, { partitionedBy }: Table): Relation {
  const type = partitionedBy && rows.types.get(partitionedBy.column);
  if (!type) return rows;
  const { column, from = column } = partitionedBy;
  const [given, source] = [columnRef(column), columnRef(from)];
  const shown = cast(given, STRING);

  const asDate = call('regexp_replace', shown, text(String.raw`^(\d{4})(\d\d)(\d\d)$|.+`), text('$1-$2-$3'));
  const { derived, valid, what } = {
    int: {
      derived: cast(call('date_format', source, text('yyyyMMdd')), INT),
      valid: call('isnotnull', cast(asDate, DATE)),
      what: 'day as YYYYMMDD',
    },
    date: { derived: cast(source, DATE), valid: operand(true).node, what: 'day' },
    // In some zones, hours start at a quarter or at half past those of UTC.
    timestamp: {
      derived: call('date_trunc', text('hour'), source),
      valid: call('rlike', shown, text(':(00|15|30|45):00$')),
      what: 'start of an hour',
    },
  }[type.kind as 'int' | 'date' | 'timestamp'];

  const refusal = raise(text(`${file}: "${column}" is `), shown, text(`, which is no ${what}.`));
  return extend(rows, [
    [
      column,
      new Column(
        call('when', ...(partitionedBy.from ? [call('isnull', given), derived] : []), valid, given, refusal),
        type,
      ),
    ],
  ]);
}
