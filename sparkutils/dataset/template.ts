import { DataError } from '../errors';
import { operand } from './column';
import { INT } from '../plan/data-type';
import type { Expression } from '../plan/expression';

/** Strings, quoted names and comments. One that is still open at the end of the text counts too. */
const INERT = /'(?:\\.|[^'\\])*'?|"(?:\\.|[^"\\])*"?|`[^`]*`?|--[^\n]*|\/\*.*?(?:\*\/|$)/gs;

/** The text of a `sql` template with a marker in place of each value. Backslashes are SQL's, not JavaScript's. */
export function fillTemplate({ raw }: TemplateStringsArray, marker: (index: number) => string): string {
  const parts = raw.map((part) => part.replace(/\\([`$])/g, '$1'));
  if (
    parts
      .join('\0')
      .match(INERT)
      ?.some((inert) => inert.includes('\0'))
  ) {
    throw new DataError(
      'A value in a sql template cannot stand inside quotes or a comment. It is a parameter, and needs none.',
    );
  }
  return parts.reduce((text, part, index) => `${text} ${marker(index - 1)} ${part}`);
}

/** A value for SQL that we cannot see into. Much of that takes an int and no double, so a whole number is an int. */
export function parameter(value: unknown): Expression {
  return operand(value, typeof value === 'number' && (value | 0) === value ? INT : undefined).node;
}
