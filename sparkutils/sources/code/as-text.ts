// JavaScript's values as text, from which the rule for values makes what is declared.
import { isUtf8 } from 'node:buffer';
import { inspect, types } from 'node:util';
import { NO_BYTES } from '../../convert/json';
import { type DataType, innerTypes } from '../../plan/data-type';

/** A value has no text that would stand for it. The message goes on from the column's name. */
export class NoText extends Error {}

/** For the values of one column. What is nested becomes JSON, and bytes become base64 unless text is declared. */
export function speller(type: DataType): (value: unknown) => string | null {
  const isExact = holdsDigits(type);
  const inJson = function (this: Record<string, unknown>, key: string): unknown {
    const value = plain(this[key], isExact);
    if (types.isMap(value)) return Object.fromEntries([...value].map(([name, inner]) => [spell(name), inner]));
    return types.isUint8Array(value) ? base64Of(value) : value;
  };
  function spell(given: unknown): string | null {
    const value = plain(given, isExact);
    if (value === null || typeof value === 'string') return value;
    if (typeof value === 'number' || typeof value === 'boolean') return String(value);
    if (!types.isUint8Array(value)) return asJson(value, inJson);
    if (type.kind !== 'binary' && !isUtf8(value)) throw new NoText('is bytes that are no UTF-8.');
    return type.kind === 'binary' ? base64Of(value) : Buffer.from(value).toString();
  }
  return spell;
}

const base64Of = (bytes: Uint8Array) => Buffer.from(bytes).toString('base64') || NO_BYTES;

const holdsDigits = (type: DataType): boolean =>
  ['long', 'decimal', 'string'].includes(type.kind) || innerTypes(type).some(holdsDigits);

/** The value as JSON could hold it, but for maps and bytes. */
function plain(value: unknown, isExact: boolean): unknown {
  switch (typeof value) {
    case 'string':
      if (/\p{Surrogate}/u.test(value)) throw new NoText('has half of a surrogate pair, which is no character.');
      return value;
    case 'number':
      if (!Number.isFinite(value)) return String(value);
      if (Math.abs(value) <= Number.MAX_SAFE_INTEGER) return Object.is(value, -0) && !isExact ? '-0' : value;
      if (!isExact) return value.toExponential();
      throw new NoText(
        'is a number above 2^53, whose last digits may be lost already. Give it as a bigint or as text.',
      );
    case 'bigint':
      return String(value);
    case 'boolean':
      return value;
    case 'undefined':
      return null;
    case 'object':
      return value === null ? null : plainObject(value, isExact);
    default:
      throw new NoText(`is a ${typeof value}.`);
  }
}

function plainObject(value: object, isExact: boolean): unknown {
  if (Array.isArray(value) || types.isUint8Array(value) || types.isMap(value)) return value;
  if (types.isSet(value) || types.isTypedArray(value)) return [...value];
  if (types.isDate(value) && Number.isNaN(value.getTime())) throw new NoText('is an invalid Date.');
  const { toJSON, then } = value as { toJSON?: unknown; then?: unknown };
  if (typeof then === 'function') throw new NoText('is a promise. Await it.');
  if (typeof toJSON === 'function') {
    const json: unknown = toJSON.call(value);
    return typeof json === 'object' ? json : plain(json, isExact);
  }
  const tag = Object.prototype.toString.call(value).slice(8, -1);
  if (tag === 'Object') return value;
  throw new NoText(`is an object of the class ${tag}, which has no JSON.`);
}

function asJson(value: unknown, replacer: (this: Record<string, unknown>, key: string) => unknown): string {
  try {
    return JSON.stringify(value, replacer);
  } catch (error) {
    if (error instanceof NoText) throw error;
    throw new NoText('has no JSON, since it holds itself or is nested too deep.');
  }
}

/** For the quarantine, whatever it is. */
export function recordOf(row: unknown): string {
  try {
    const json = JSON.stringify(row, (_, value: unknown) => (typeof value === 'bigint' ? String(value) : value));
    if (json.startsWith('{') && json !== '{}') return json;
  } catch {
    // It holds itself, or is undefined.
  }
  return JSON.stringify({ text: inspect(row, { depth: 8, breakLength: Infinity, maxStringLength: null }) });
}
