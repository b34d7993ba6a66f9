// Rows as the lines of CSV that COPY takes. Spark spells them, so that the worker only passes bytes on.
import { convertOrRefuse } from '../../convert/convert';
import { concat, isNull, lambda, long, matches, text, tryCast, when } from '../../convert/sql';
import { asJson } from '../../dataset/row-json';
import { DataError } from '../../errors';
import { type DataType, type Field, innerTypes, isNumeric, sameType, STRING, TIMESTAMP } from '../../plan/data-type';
import { call, columnRef, type Expression } from '../../plan/expression';
import type { Plan } from '../../plan/plan';
import type { PostgresColumn } from '../../sources/postgres/relation';
import { sparkTypeOf } from '../../sources/postgres/types';

/** A column of the rows, and the one that it goes to. */
export interface Paired {
  readonly field: Field;
  readonly column: PostgresColumn;
}

/** PostgreSQL would round a value that its column cannot hold, so here that is an error. */
export function linesOf(rows: Plan, pairs: readonly Paired[]): Plan {
  const cells = pairs.map(({ field, column }) => call('coalesce', cellOf(field, column), text('')));
  const line = concat(call('concat_ws', text(','), ...cells), '\n');
  return { kind: 'project', input: rows, columns: [{ name: 'line', value: line }] };
}

function cellOf({ name, type }: Field, column: PostgresColumn): Expression {
  const value = columnRef(name);
  requireExact(type, column);
  if (!column.isArray || type.kind !== 'array') {
    // Text goes to an array as it is, for PostgreSQL to read.
    const spelt = spell(value, type, column.isArray ? { ...column, base: 'text' } : column);
    return type.kind === 'string' || innerTypes(type).length > 0 || isJson(column) ? quoted(spelt, '"') : spelt;
  }
  const item = (each: Expression) => {
    const spelt = call('replace', spell(each, type.element.type, column), text('\\'), text('\\\\'));
    return call('coalesce', quoted(spelt, '\\'), text('NULL'));
  };
  return quoted(concat('{', call('array_join', call('transform', value, lambda(item)), text(',')), '}'), '"');
}

/** Refuses a column that would change a value in a way that cannot be told beforehand. */
function requireExact(from: DataType, { name, base, modifier, isArray, sqlType }: PostgresColumn): void {
  const isSized = modifier >= 0;
  const alters =
    // What its text means depends on the server's locale.
    base === 'money' ||
    base === 'name' ||
    base === 'char' ||
    (base === 'interval' && isSized && sqlType !== 'interval(6)') ||
    (base === 'numeric' && /,-\d/.test(sqlType)) ||
    (isArray && isSized && from.kind !== 'array');
  if (alters) throw new DataError(`"${name}" is ${sqlType}, which may round or cut a value. Give it a plainer type.`);
}

const quoted = (value: Expression, escape: string) =>
  concat('"', call('replace', value, text('"'), text(`${escape}"`)), '"');

const isJson = ({ base }: PostgresColumn) => base === 'json' || base === 'jsonb';

function spell(given: Expression, from: DataType, column: PostgresColumn): Expression {
  const to = typeToHold(from, column);
  const value = sameType(from, to)
    ? given
    : convertOrRefuse(given, from, { name: column.name, type: to, nullable: true });
  if (innerTypes(to).length > 0) return asJson(value, [to]);
  if (to.kind === 'binary') return concat('\\x', call('hex', value));
  if (to.kind === 'string') return withinSize(value, column);
  if (!to.kind.startsWith('timestamp')) return tryCast(value, STRING);
  const clock = tryCast(withinPrecision(value, column), STRING);
  // In a column of times, the session's zone says that it is UTC.
  return to.kind === 'timestamp' && !column.base.startsWith('timestamp') ? concat(clock, 'Z') : clock;
}

/** The type that keeps a value just as the column would. Where PostgreSQL itself refuses what it cannot keep, the value's own. */
function typeToHold(from: DataType, column: PostgresColumn): DataType {
  const { base, modifier } = column;
  if (base === 'numeric' && modifier < 0 && (isNumeric(from) || from.kind === 'string')) return from;
  // As in a capture, a time with no zone is in UTC.
  if (base === 'timestamp' && from.kind === 'timestamp') return from;
  const own = sparkTypeOf(column);
  return own.kind === 'string' ? from : own;
}

/** PostgreSQL would cut off the spaces at the end of a text that is too long, and round a time of day. */
function withinSize(value: Expression, { name, base, modifier, sqlType }: PostgresColumn): Expression {
  if (modifier < 0 || !['varchar', 'time', 'timetz'].includes(base)) return value;
  const isLong =
    base === 'varchar'
      ? call('>', call('length', value), long(modifier - 4))
      : matches(value, String.raw`\.\d{${modifier},}[1-9]`);
  return when(isLong, call('raise_error', text(`"${name}" has a value that is too long for ${sqlType}.`)), value);
}

function withinPrecision(value: Expression, { name, base, modifier, sqlType }: PostgresColumn): Expression {
  if (!base.startsWith('timestamp') || modifier < 0 || modifier >= 6) return value;
  const rest = call('%', call('unix_micros', tryCast(value, TIMESTAMP)), long(10 ** (6 - modifier)));
  const fits = call('or', isNull(value), call('=', rest, long(0)));
  const problem = `"${name}" has a time with more digits than ${sqlType} keeps. Cut them off with fn.date_trunc.`;
  return when(fits, value, call('raise_error', text(problem)));
}
