import { stringify } from 'csv-stringify/sync';
import type { Field } from '../plan/data-type';
import type { DataFrame } from '../dataset/dataset';
import { toJson, toText } from '../dataset/text-table';
import type { AnyRow } from '../plan/value-types';
import { DataError } from '../errors';

export interface TextOptions {
  /** Adds a byte-order mark, and puts a `'` before text that a spreadsheet would take for a formula, a number or a date. */
  readonly forSpreadsheets?: boolean;
  /** With false nothing is quoted, and a value that would need it is an error. */
  readonly quote?: boolean;
}

const NOT_TEXT_TO_A_SPREADSHEET = /^\s*[-=+@＝＋－＠'\d.$€£(]|^[\t\r]|^(true|false)$|^[a-z]{3,9}[ -]?\d+$/i;

/** Rows as lines of separated values, with no line end after the last. */
export function asSeparated(
  rows: readonly AnyRow[],
  fields: readonly Field[],
  {
    header,
    separator = ',',
    forSpreadsheets = false,
    quote = true,
  }: TextOptions & { header: boolean; separator?: string },
): string {
  const asText = (text: string) => (forSpreadsheets && NOT_TEXT_TO_A_SPREADSHEET.test(text) ? `'${text}` : text);
  const cells = rows.map((row) =>
    fields.map(({ name, type }) => {
      const text = row[name] === null ? null : toText(row[name], type);
      if (!quote && text !== null && (text.includes(separator) || /[\r\n]/.test(text))) {
        throw new DataError(`A value of "${name}" has a separator or a line break in it, and so needs quotes.`);
      }
      return text !== null && (type.kind === 'string' || type.kind === 'binary') ? asText(text) : text;
    }),
  );
  // Null is an empty field, so an empty string is quoted. So is a lone null, or its row would be a blank line.
  const quoting = quote ? { quoted_empty: fields.length === 1 || undefined, quoted_match: /^$|\r/ } : { quote: '' };
  return stringify(header ? [fields.map(({ name }) => asText(name)), ...cells] : cells, {
    eof: false,
    delimiter: separator,
    ...quoting,
  });
}

/** The whole text of a file, a batch of rows at a time. */
export async function* textOf(
  rows: DataFrame,
  format: 'csv' | 'tsv' | 'json' | 'jsonl',
  options: TextOptions,
): AsyncGenerator<string> {
  const fields = await rows.schema();
  const separated = { ...options, separator: format === 'tsv' ? '\t' : ',' };
  const isJson = format === 'json' || format === 'jsonl';
  if (!isJson) {
    yield `${options.forSpreadsheets ? '\uFEFF' : ''}${asSeparated([], fields, { ...separated, header: true })}\n`;
  }

  let first = true;
  for await (const batch of rows.engine.batches(rows.relation.plan)) {
    if (batch.length === 0) continue;
    const objects = () => batch.map((row) => toJson(row, { kind: 'struct', fields }));
    if (format === 'json') yield `${first ? '[\n' : ',\n'}${objects().join(',\n')}`;
    else yield `${isJson ? objects().join('\n') : asSeparated(batch, fields, { ...separated, header: false })}\n`;
    first = false;
  }
  if (format === 'json') yield first ? '[]\n' : '\n]\n';
}
