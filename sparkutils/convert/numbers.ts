// Conversions to numbers. Each is null where the value would change; left alone, Spark's casts round and overflow.
import { operand } from '../dataset/column';
import { type DataType, DOUBLE, LONG, STRING } from '../plan/data-type';
import { allOf, anyOf, call, type Expression } from '../plan/expression';
import { int, matches, text, tryCast, when } from './sql';

/** Spark would also take "2d", "0x1p3" and digits of other scripts. */
export const NUMBER = String.raw`^\s*[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,4})?\s*$`;

const NOT_FINITE = String.raw`(?i:nan|[+-]?inf(inity)?)`;
const WIDEST_WHOLE: DataType = { kind: 'decimal', precision: 38, scale: 0 };

const equal = (a: Expression, b: Expression) => call('=', a, b);
const double = (value: number) => operand(value, DOUBLE).node;
const isBinary = ({ kind }: DataType) => kind === 'double' || kind === 'float';

export function numberFromText(value: Expression, to: DataType, plainOnly = false): Expression {
  const cast = tryCast(value, to);
  const either = (plain: Expression, other: () => Expression) =>
    plainOnly ? when(plain, cast) : when(plain, cast, matches(value, NUMBER), other());

  if (to.kind === 'decimal') {
    return either(matches(value, String.raw`^\s*[+-]?\d+(\.\d{0,${to.scale}}0*)?\s*$`), () => toDecimal(value, to));
  }
  if (to.kind === 'double') {
    const plain = String.raw`^\s*([+-]?\d{1,15}(\.\d{0,99})?|[+-]?\d(\.\d{0,99})?[eE][+-]?\d\d?|${NOT_FINITE})\s*$`;
    return either(matches(value, plain), () => toDouble(value));
  }
  if (to.kind === 'float') return toFloat(numberFromText(value, DOUBLE, plainOnly));
  if (plainOnly) return cast;
  return call('coalesce', cast, when(matches(value, NUMBER), tryCast(toDecimal(value, WIDEST_WHOLE), to)));
}

export function numberFromNumber(value: Expression, from: DataType, to: DataType): Expression {
  const cast = tryCast(value, to);
  if (to.kind === 'float') return toFloat(numberFromNumber(value, from, DOUBLE));
  if (to.kind === 'double') {
    if (from.kind === 'decimal') return numberFromText(tryCast(value, STRING), to);
    return from.kind === 'long' ? when(isLong(cast, value), cast) : cast;
  }
  // A float or a double stands for the shortest digits that give it, so 0.1 is a tenth. Spark sees to that for a double.
  if (from.kind === 'float' && to.kind === 'decimal') return numberFromText(tryCast(value, STRING), to);
  const isSame = equal(tryCast(cast, from), value);
  return when(isBinary(from) && to.kind === 'long' ? call('and', isSame, belowLongLimit(value)) : isSame, cast);
}

/** From the first digit that is not zero to the last. Rounding always changes these. */
const digitsOf = (value: Expression) =>
  call('btrim', call('regexp_replace', tryCast(value, STRING), text(String.raw`[eE].*|\D`), text('')), text('0'));

function toDecimal(value: Expression, to: DataType): Expression {
  const cast = tryCast(value, to);
  return when(equal(digitsOf(cast), digitsOf(value)), cast);
}

/** Hardly any fraction is a double, so it becomes the nearest. A whole number must be one, since it may be a key. */
function toDouble(value: Expression): Expression {
  const cast = tryCast(value, DOUBLE);
  const whole = call('regexp_replace', value, text(String.raw`\.0*\s*$`), text(''));
  const keepsDigits = anyOf([
    equal(digitsOf(cast), digitsOf(value)),
    matches(value, String.raw`[eE]|^\D*\d{0,15}\.`),
    isLong(cast, tryCast(whole, LONG)),
  ]);
  const size = call('abs', cast);
  const isInRange = call('and', call('>', size, double(0)), call('<', size, double(Infinity)));
  return when(anyOf([equal(digitsOf(value), text('')), call('and', isInRange, keepsDigits)]), cast);
}

/** The float must give the double back: as it is, by its shortest digits, or by the nine that programs print. */
function toFloat(value: Expression): Expression {
  const cast = tryCast(value, { kind: 'float' });
  const forms = [cast, tryCast(cast, STRING), call('format_string', text('%.8e'), cast)];
  return when(anyOf(forms.map((form) => equal(tryCast(form, DOUBLE), value))), cast);
}

/** Spark casts the double 2^63 to the greatest long, which is one less. */
const belowLongLimit = (value: Expression) => call('<', value, double(2 ** 63));

const isLong = (asDouble: Expression, value: Expression) =>
  allOf([equal(tryCast(asDouble, LONG), value), belowLongLimit(asDouble)]);

/** Takes out the error that arithmetic on doubles leaves in the last digits, so that 0.3 - 0.1 is 0.2. */
export function withoutFloatError(value: Expression, scale: number): Expression {
  const rounded = call('round', value, int(scale));
  const slack = call('greatest', double(10 ** -(scale + 4)), call('*', call('abs', value), double(1e-15)));
  return when(call('<=', call('abs', call('-', value, rounded)), slack), rounded, value);
}
