import { arrayOf, BINARY, INT, STRING } from '../../plan/data-type';
import type { Int, Long, Text } from '../../plan/value-types';
import { apply, type Arg, type Column, type Derived, type Of, operand, type StageOf } from '../column';

const text = (value: unknown) => operand(value, STRING);
const int = (value: unknown) => operand(value, INT);

function ofText(name: string) {
  return <A extends Of<Text>>(value: A): Derived<Text, A> => apply(name, STRING, value);
}

function ofTextAndCount(name: string) {
  return <A extends Of<Text>, B extends Arg<Int>>(value: A, count: B): Derived<Text, A | B> =>
    apply(name, STRING, value, int(count));
}

function padding(name: string) {
  return <A extends Of<Text>, B extends Arg<Int>>(value: A, length: B, pad = ' '): Derived<Text, A | B> =>
    apply(name, STRING, value, int(length), text(pad));
}

/** In upper case. */
export const upper = ofText('upper');
/** In lower case. */
export const lower = ofText('lower');
/** With each word's first letter in upper case, and the rest in lower. */
export const initcap = ofText('initcap');
/** Without spaces at either end. Tabs and line breaks stay. */
export const trim = ofText('trim');
/** Without spaces at the start. */
export const ltrim = ofText('ltrim');
/** Without spaces at the end. */
export const rtrim = ofText('rtrim');
/** Back to front. */
export const reverse = ofText('reverse');
/** The first so many characters. */
export const left = ofTextAndCount('left');
/** The last so many characters. */
export const right = ofTextAndCount('right');
/** So many times over. */
export const repeat = ofTextAndCount('repeat');
/** Filled on the left to a length, or cut to it. */
export const lpad = padding('lpad');
/** Filled on the right to a length, or cut to it. */
export const rpad = padding('rpad');

/** The number of characters, or of bytes in binary. */
export function length<A extends Of<Text | Uint8Array>>(value: A): Derived<Int, A> {
  return apply('length', INT, value);
}

/** The parts in a row; null if any of them is. */
export function concat<Parts extends Arg<Text>[]>(...parts: Parts): Derived<Text, Parts[number]> {
  return apply('concat', STRING, ...parts.map(text));
}

/** The parts with a separator between them. Nulls are left out. */
export function concat_ws<Parts extends Arg<Text>[]>(
  separator: string,
  ...parts: Parts
): Column<Text, StageOf<Parts[number]>> {
  return apply('concat_ws', STRING, text(separator), ...parts.map(text));
}

/** The characters from a position, which counts from 1, or from the end if it is negative. */
export function substring<A extends Of<Text>, B extends Arg<Int>, C extends [length: Arg<Int>] | []>(
  value: A,
  position: B,
  ...length: C
): Derived<Text, A | B | C[number]> {
  return apply('substring', STRING, value, int(position), ...length.map(int));
}

/** All before the nth delimiter; or, if `count` is negative, all after the nth from the end. */
export function substring_index<A extends Of<Text>>(value: A, delimiter: string, count: number): Derived<Text, A> {
  return apply('substring_index', STRING, value, text(delimiter), int(count));
}

/** With each occurrence of a plain text replaced. */
export function replace<A extends Of<Text>, B extends Arg<Text>, C extends Arg<Text>>(
  value: A,
  search: B,
  replacement: C,
): Derived<Text, A | B | C> {
  return apply('replace', STRING, value, text(search), text(replacement));
}

/** With each character of `from` replaced by the one at its place in `to`, or removed if there is none. */
export function translate<A extends Of<Text>>(value: A, from: string, to: string): Derived<Text, A> {
  return apply('translate', STRING, value, text(from), text(to));
}

/** Where a part first occurs, from 1; or 0. */
export function instr<A extends Of<Text>, B extends Arg<Text>>(value: A, part: B): Derived<Int, A | B> {
  return apply('instr', INT, value, text(part));
}

/** The parts between the matches of a regular expression. */
export function split<A extends Of<Text>>(value: A, pattern: string): Derived<readonly Text[], A> {
  return apply('split', arrayOf(STRING), value, text(pattern));
}

/** The nth part between plain delimiters, from 1; or an empty string. */
export function split_part<A extends Of<Text>>(value: A, delimiter: string, part: number): Derived<Text, A> {
  return apply('split_part', STRING, value, text(delimiter), int(part));
}

/** How many characters must be changed, added or removed to make one text the other. */
export function levenshtein<A extends Of<Text>, B extends Arg<Text>>(value: A, other: B): Derived<Int, A | B> {
  return apply('levenshtein', INT, value, text(other));
}

/** A group of a regular expression's first match; an empty string if there is none. Group 0 is the whole match. */
export function regexp_extract<A extends Of<Text>>(value: A, pattern: string, group = 1): Derived<Text, A> {
  return apply('regexp_extract', STRING, value, text(pattern), int(group));
}

/** That group of every match. */
export function regexp_extract_all<A extends Of<Text>>(
  value: A,
  pattern: string,
  group = 1,
): Derived<readonly Text[], A> {
  return apply('regexp_extract_all', arrayOf(STRING), value, text(pattern), int(group));
}

/** With every match replaced. In the replacement, `$1` is the first group. */
export function regexp_replace<A extends Of<Text>, B extends Arg<Text>>(
  value: A,
  pattern: string,
  replacement: B,
): Derived<Text, A | B> {
  return apply('regexp_replace', STRING, value, text(pattern), text(replacement));
}

/** The number of matches. */
export function regexp_count<A extends Of<Text>>(value: A, pattern: string): Derived<Int, A> {
  return apply('regexp_count', INT, value, text(pattern));
}

/** In Base64. Spark breaks the line after every 76 characters. */
export function base64<A extends Of<Text | Uint8Array>>(value: A): Derived<Text, A> {
  return apply('base64', STRING, value);
}

/** The bytes that a text in Base64 stands for. */
export function unbase64<A extends Of<Text>>(value: A): Derived<Uint8Array, A> {
  return apply('unbase64', BINARY, value);
}

/** In upper-case hexadecimal. */
export function hex<A extends Of<Text | Uint8Array | Int | Long>>(value: A): Derived<Text, A> {
  return apply('hex', STRING, value);
}
