// From text in JSON to a nested value. It is taken apart a level at a time, and each part converted as text.
import { type DataType, showType, STRING } from '../plan/data-type';
import { call, type Expression } from '../plan/expression';
import type { Origin } from './conventions';
import { type Converter, type ConverterOf, misfit } from './converter';
import { nested } from './nested';
import { concat, int, isNull, once, text, when } from './sql';

/** Text that is a part of some JSON. It is told from other text by being this very object. */
export const JSON_VALUE: DataType = { kind: 'string' };

/** Spark would read each fraction as a double. So those are first made strings, which start with this noncharacter. */
const MARK = '\uFDD0';

/** Bytes of no length. Their base64 is blank, which would be read as a null. */
export const NO_BYTES = MARK;

const UP_TO_FRACTION = String.raw`\G((?:[^"\d-]++|"(?:[^"\\]++|\\.)*+"|-?\d++(?![.eE]))*+)(-?\d++[.eE][\d.eE+-]*+)`;

const marked = (json: Expression) => call('regexp_replace', json, text(UP_TO_FRACTION), text(`$1"${MARK}$2"`));

/** A part as it was written. */
export const textOfJson = (part: Expression) =>
  when(
    call('contains', part, text(MARK)),
    call('regexp_replace', part, text(`^${MARK}|"${MARK}([^"]*)"`), text('$1')),
    part,
  );

export function fromJson(
  from: DataType,
  to: DataType,
  converterOf: ConverterOf,
  path: string,
  origin: Origin,
): Converter {
  const part = { type: JSON_VALUE, nullable: true };
  const shape: DataType =
    to.kind === 'array' ? { kind: 'array', element: part } : { kind: 'map', key: STRING, value: part };
  const ofParts = nested(shape, to, converterOf, path, origin) as Converter;
  const parts = (json: Expression) => {
    const parsed = call('from_json', from === JSON_VALUE ? json : marked(json), text(showType(shape)));
    // Spark reads the first value, and ignores what follows.
    return when(call('=', call('json_array_length', concat('[', json, ']')), int(1)), parsed);
  };
  return {
    isTotal: false,
    absent: [],
    value: (json) => ofParts.value(parts(json)),
    errorText: (json, at) =>
      once(parts(json), (given) =>
        when(isNull(given), misfit(at, textOfJson(json), showType(to), origin), ofParts.errorText(given, at)),
      ),
  };
}
