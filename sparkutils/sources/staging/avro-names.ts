// Avro's names have only letters, digits and _, so any other character of a column's name is written as its code.
import { loosely } from '../../convert/names';
import { type Field, VOID } from '../../plan/data-type';

/** It ends the name of a column that is written as text, whatever its type. */
export const AS_TEXT = '_hrtext_';

export const toAvroName = (name: string) =>
  name.replace(/[^\p{L}\p{Nd}_]|^\p{Nd}|[^\0-\uFFFF]/gu, (char) => `_hr${char.codePointAt(0)?.toString(16)}_`);

const fromAvroName = (name: string) =>
  name
    .replace(AS_TEXT, '')
    .replace(/_hr([\da-f]{1,5})_/g, (_, code: string) => String.fromCodePoint(Number.parseInt(code, 16)));

export interface AvroField extends Field {
  readonly inAvro: string;
}

/**
 * A file's `fields` as they are read, where a column's text stands in for the column if both are there. `typed` has what
 * they say of the source's types: text says nothing, but a column that is not declared needs a type from somewhere.
 */
export function avroFieldsOf(
  all: readonly Field[],
  declared: readonly Field[],
): { fields: AvroField[]; typed: Field[] } {
  const types = new Map(all.map(({ name, type }) => [name, type]));
  const fields = all
    .filter(({ name }) => !types.has(name + AS_TEXT))
    .map((field) => ({ ...field, name: fromAvroName(field.name), inAvro: field.name }));
  const typed = fields.map((field) => {
    if (!field.inAvro.endsWith(AS_TEXT)) return field;
    const isDeclared = declared.some(({ name }) => loosely(name) === loosely(field.name));
    return { ...field, type: isDeclared ? VOID : (types.get(field.inAvro.slice(0, -AS_TEXT.length)) ?? VOID) };
  });
  return { fields, typed };
}
