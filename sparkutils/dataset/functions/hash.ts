import { INT, LONG, STRING } from '../../plan/data-type';
import type { Int, Long, Text } from '../../plan/value-types';
import { type AnyColumn, apply, type Column, type Derived, type Of, operand, type StageOf } from '../column';

type Bytes = Of<Text | Uint8Array>;

/** In lower-case hexadecimal. */
export function md5<A extends Bytes>(value: A): Derived<Text, A> {
  return apply('md5', STRING, value);
}

/** In lower-case hexadecimal. */
export function sha1<A extends Bytes>(value: A): Derived<Text, A> {
  return apply('sha1', STRING, value);
}

/** In lower-case hexadecimal. */
export function sha2<A extends Bytes>(value: A, bits: 224 | 256 | 384 | 512 = 256): Derived<Text, A> {
  return apply('sha2', STRING, value, operand(bits, INT));
}

/** The CRC-32 checksum. */
export function crc32<A extends Bytes>(value: A): Derived<Long, A> {
  return apply('crc32', LONG, value);
}

/** The 32-bit Murmur3 hash of some columns. It skips nulls, so `(null, 'a')` and `('a', null)` collide. */
export function hash<Values extends [AnyColumn, ...AnyColumn[]]>(
  ...values: Values
): Column<Int, StageOf<Values[number]>> {
  return apply('hash', INT, ...values);
}

/** The same with 64-bit xxHash. */
export function xxhash64<Values extends [AnyColumn, ...AnyColumn[]]>(
  ...values: Values
): Column<Long, StageOf<Values[number]>> {
  return apply('xxhash64', LONG, ...values);
}
