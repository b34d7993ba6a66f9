// Avro's names have only letters, digits and _, so any other character of a column's name is written as its code.

/** It ends the name of a column that a capture has written as text, whatever its type. */
export const AS_TEXT = '_hrtext_';

export const toAvroName = (name: string) =>
  name.replace(/[^\p{L}\p{Nd}_]|^\p{Nd}|[^\0-\uFFFF]/gu, (char) => `_hr${char.codePointAt(0)?.toString(16)}_`);

export const fromAvroName = (name: string) =>
  name
    .replace(AS_TEXT, '')
    .replace(/_hr([\da-f]{1,5})_/g, (_, code: string) => String.fromCodePoint(Number.parseInt(code, 16)));
