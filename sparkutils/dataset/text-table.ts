import { types } from 'node:util';
import stringWidth from 'string-width';
import { type DataType, type Field, isNumeric } from '../plan/data-type';
import type { AnyRow } from '../plan/value-types';

/** A value as text, in full. A timestamp loses only the zeros at its end. */
export function toText(value: unknown, type: DataType): string {
  if (type.kind === 'array' || type.kind === 'map' || type.kind === 'struct') return toJson(value, type);
  if (types.isUint8Array(value)) return Buffer.from(value).toString('hex');
  if (type.kind === 'float') return String(shortestFloat(value as number));
  return type.kind.startsWith('timestamp') ? String(value).replace(/(\.000000|000)(Z?)$/, '$2') : String(value);
}

/** A value as JSON. A long keeps all its digits; a decimal, NaN and infinity are strings. */
export function toJson(value: unknown, type: DataType): string {
  if (value === null) return 'null';
  const object = (entries: [string, string][]) =>
    `{${entries.map(([key, json]) => `${JSON.stringify(key)}:${json}`).join(',')}}`;
  switch (type.kind) {
    case 'array':
      return `[${(value as unknown[]).map((item) => toJson(item, type.element.type)).join(',')}]`;
    case 'map':
      return object(
        [...(value as Map<unknown, unknown>)].map(([key, item]) => [
          toText(key, type.key),
          toJson(item, type.value.type),
        ]),
      );
    case 'struct':
      return object(type.fields.map(({ name, type }) => [name, toJson((value as AnyRow)[name], type)]));
    default: {
      const bare = typeof value === 'boolean' || typeof value === 'bigint' || Number.isFinite(value);
      return bare ? toText(value, type) : JSON.stringify(toText(value, type));
    }
  }
}

/** Text that cannot move a terminal's cursor or change its colours. */
export function printable(text: string): string {
  const escape = (char: string) =>
    char < ' ' ? JSON.stringify(char).slice(1, -1) : `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return text.replace(/\p{Cc}/gu, escape);
}

export function cellText(value: unknown, type: DataType): string {
  return value === null ? 'NULL' : printable(toText(value, type));
}

/** Lines of cells in aligned columns, with a rule under the first. */
export function alignColumns(lines: readonly (readonly string[])[], toTheRight: readonly boolean[] = []): string[] {
  const widths = (lines[0] ?? []).map((_, i) =>
    lines.reduce((widest, cells) => Math.max(widest, stringWidth(cells[i] ?? '')), 0),
  );
  const pad = (cell: string, i: number) => {
    const gap = ' '.repeat((widths[i] ?? 0) - stringWidth(cell));
    return toTheRight[i] ? gap + cell : cell + gap;
  };
  const [header = '', ...rest] = lines.map((cells) => cells.map(pad).join('  ').trimEnd());
  return [header, widths.map((width) => '─'.repeat(width)).join('  '), ...rest];
}

export function textTable(rows: readonly AnyRow[], fields: readonly Pick<Field, 'name' | 'type'>[]): string {
  const lines = [
    fields.map(({ name }) => printable(name)),
    ...rows.map((row) => fields.map(({ name, type }) => cellText(row[name], type))),
  ];
  return alignColumns(
    lines,
    fields.map(({ type }) => isNumeric(type)),
  ).join('\n');
}

/** The float 0.1 is 0.10000000149011612 as a double. */
function shortestFloat(value: number): number {
  const candidates = Array.from({ length: 9 }, (_, i) => Number(value.toPrecision(i + 1)));
  return candidates.find((candidate) => Math.fround(candidate) === value) ?? value;
}
