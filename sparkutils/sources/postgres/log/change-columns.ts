// From a change's text to the columns that users see.
import { concat, int, lambda, text, tryCast } from '../../../convert/sql';
import { arrayOf, BINARY, BOOLEAN, type DataType, type Field, LONG, STRING, TIMESTAMP } from '../../../plan/data-type';
import { call, columnRef, type Expression } from '../../../plan/expression';
import { CHANGE_FIELDS } from '../../staging/changes-folder';
import type { SourceColumn, Taken } from '../columns';
import type { PostgresColumn } from '../relation';
import { sparkTypeOf } from '../types';
import { textColumn } from './batches';

export const WAS_LOOKED_UP = call('=', columnRef('looked_up'), text('y'));
export const CHANGE_TYPE = columnRef('type');
export const CHANGE_NUMBER = tryCast(columnRef('number'), LONG);
const COMMITTED = call('timestamp_micros', tryCast(columnRef('committed'), LONG));

/** Those that a folder of changes has beside its table's, as if the table had them. */
export const CHANGE_COLUMNS = [CHANGE_TYPE, CHANGE_NUMBER, COMMITTED].map((raw, place): Taken => {
  const field = CHANGE_FIELDS[place] as Field;
  return { field, isDeclared: true, column: { ...field, raw, rawName: '', spelt: undefined, past: undefined } };
});

/** `declared` is its type in the declaration, if it has one there. An array is in its batch as JSON. */
export function sourceColumnOf(column: PostgresColumn, place: number, declared: DataType | undefined): SourceColumn {
  const { name, base, isArray } = column;
  const raw = columnRef(textColumn(place));
  const wanted = declared?.kind === 'array' ? declared.element.type : declared;
  const { type, spelling, spell } = readingOf(base, wanted) ?? { type: sparkTypeOf(column), spelling: STRING };
  const items = call('from_json', raw, text('array<string>'));
  const spelt = isArray
    ? { value: spell ? call('transform', items, lambda(spell)) : items, type: arrayOf(spelling) }
    : { value: spell?.(raw) ?? raw, type: spelling };
  return { name, type: isArray ? arrayOf(type) : type, nullable: true, raw, rawName: '', spelt, past: undefined };
}

interface Reading {
  readonly type: DataType;
  /** The type that the rule for values gets it in. */
  readonly spelling: DataType;
  readonly spell?: (printed: Expression) => Expression;
}

/** For the types whose text the rule for values cannot read as it is, or that JDBC gives as something other than text. */
function readingOf(base: string, wanted: DataType | undefined): Reading | undefined {
  if (base === 'bytea') {
    return { type: BINARY, spelling: BINARY, spell: (hex) => call('unhex', call('substring', hex, int(3))) };
  }
  if ((base === 'time' || base === 'timetz') && wanted?.kind.startsWith('timestamp')) {
    const type = base === 'time' ? wanted : TIMESTAMP;
    return { type, spelling: STRING, spell: (time) => concat('1970-01-01 ', time) };
  }
  const isBits = (base === 'bit' || base === 'varbit') && (wanted?.kind === 'boolean' || wanted?.kind === 'binary');
  return isBits ? { type: wanted.kind === 'boolean' ? BOOLEAN : BINARY, spelling: STRING } : undefined;
}
