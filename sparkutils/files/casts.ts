// Casts that lose nothing.
import {
  type DataType,
  DOUBLE,
  type Field,
  innerTypes,
  isNumeric,
  lenient,
  sameType,
  showType,
} from '../dataset/data-type';
import { call, type Expression } from '../dataset/expression';
import { DataError } from '../errors';
import { concat, text, tryCast } from './sql';

/** Null where the value does not fit. Left alone, Spark's casts would guess, round and cut off. */
export function convert(file: string, value: Expression, is: DataType, field: Field, isMapped: boolean): Expression {
  const { name, type } = lenient(field);
  const cast = tryCast(value, type);
  if (sameType(is, type)) return cast;
  if (is.kind === 'string') {
    if (innerTypes(type).length > 0) return fromJson(value, type);
    const pattern = spellingOf(type);
    if (type.kind === 'decimal') {
      // With an exponent, the digits after the point do not say whether it would be rounded.
      const same = call('=', tryCast(cast, DOUBLE), tryCast(value, DOUBLE));
      return call(
        'when',
        call('when', call('rlike', value, text('[eE]')), same, call('rlike', value, text(pattern ?? ''))),
        cast,
      );
    }
    return pattern === undefined ? cast : call('when', call('rlike', value, text(pattern)), cast);
  }
  if (isMapped || !isNumeric(is)) return cast;
  if (type.kind === 'timestamp' || type.kind === 'date') {
    throw new DataError(
      `"${name}" is a number in ${file}, and nothing says what it counts. Convert it with --map, for instance with timestamp_millis.`,
    );
  }
  return ['int', 'long', 'decimal'].includes(type.kind)
    ? call('when', call('=', tryCast(cast, is), value), cast)
    : cast;
}

/** Spark would take "10:30" for today, "1" for the year 1, "1.005" for 1.01 and "2d" for 2. */
function spellingOf(type: DataType): string | undefined {
  if (type.kind === 'timestamp' || type.kind === 'date') return String.raw`^\s*\d{4}-\d\d?-\d\d?(\s*$|[T ]\d)`;
  if (type.kind === 'decimal') return String.raw`^(?!.*\.\d{${type.scale}}0*[1-9]\d*\s*$)`;
  return type.kind === 'double' || type.kind === 'float'
    ? String.raw`(?i)^\s*[+-]?([\d.]+(e[+-]?\d+)?|nan|inf|infinity)\s*$`
    : undefined;
}

/** Null if any part of it does not fit. Spark then puts the text in the field for corrupt records. */
function fromJson(value: Expression, type: DataType): Expression {
  const schema = text(`value ${showType(type)}, _corrupt_record string`);
  const parsed = call('from_json', concat('{"value":', value, '}'), schema);
  const part = (name: string): Expression => ({ kind: 'field', input: parsed, name });
  return call('when', call('isnull', part('_corrupt_record')), part('value'));
}
