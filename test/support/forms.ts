// The same three events, as people and their tools save them.
import { gzipSync } from 'node:zlib';
import type { FileOptions } from 'headrace';
import { encode } from 'iconv-lite';

export const EVENTS = [
  { user_id: '007', event_type: 'click', score: 1200, amount: 1234.5, ts: '2024-01-31T21:30:00Z' },
  { user_id: 'Zoë "Z", Jr.', event_type: 'purchase', score: null, amount: 0.25, ts: '2024-02-01T00:05:00Z' },
  { user_id: '12345678901234567890', event_type: 'click', score: -7, amount: null, ts: '2024-12-03T12:00:00Z' },
];

type Cell = string | number | null;
const HEADER = Object.keys(EVENTS[0]!);
const ROWS: Cell[][] = [HEADER, ...EVENTS.map((event) => Object.values(event))];

function csv({ rows = ROWS, separator = ',', end = '\n', quoteAll = false } = {}): string {
  const cell = (value: Cell) => {
    const text = String(value ?? '');
    const needsQuotes = /["\r\n]/.test(text) || text.includes(separator.trim() || separator);
    return needsQuotes || (quoteAll && value !== null) ? `"${text.replaceAll('"', '""')}"` : text;
  };
  return rows.map((row) => row.map(cell).join(separator) + end).join('');
}

const withColumns = (columns: Record<string, Cell[]>) =>
  ROWS.map((row, n) =>
    row.map((cell, place) => (n > 0 && HEADER[place]! in columns ? columns[HEADER[place]!]![n - 1]! : cell)),
  );
const times = (...ts: string[]) => csv({ rows: withColumns({ ts }) });
const headed = (header: string[]) => csv({ rows: [header, ...ROWS.slice(1)] });
const jsonLines = EVENTS.map((event) => `${JSON.stringify(event)}\n`).join('');

export const FORMS: [form: string, content: string | Uint8Array, name?: string, options?: FileOptions][] = [
  ['a clean file', csv()],
  ['a byte-order mark', `\uFEFF${csv()}`],
  ['UTF-16 with tabs', encode(csv({ separator: '\t', end: '\r\n' }), 'utf-16le', { addBOM: true }), 'export.txt'],
  ['UTF-16 with no mark', encode(csv(), 'utf-16be')],
  ['Windows-1252', encode(csv(), 'windows-1252')],
  ['a code page that is named', encode(csv(), 'cp850'), 'data.csv', { encoding: 'cp850' }],
  ['Windows line ends', csv({ end: '\r\n' })],
  ['old Mac line ends', csv({ end: '\r' })],
  ['mixed line ends, and none at the end', csv().replace('\n', '\r\n').trimEnd()],
  ['semicolons', csv({ separator: ';' })],
  ['tabs', csv({ separator: '\t' }), 'data.tsv'],
  ['a space after each comma', csv({ separator: ', ' })],
  ['a sep= line', `sep=^\r\n${csv({ separator: '^' })}`],
  ['a title above the header', `Events by user_id,,,,\nExported on 2024-12-04\n\n${csv()}`],
  ['empty rows', `${csv().replaceAll('\n', '\n\n  \n')},,,,\n`],
  ['a trailing separator', csv({ end: ',\n' })],
  ['a trailing separator, but not in the header', csv({ end: ',\n' }).replace(',\n', '\n')],
  ['headers in another case, and with spaces', headed([' User ID', 'EventType', 'SCORE ', 'Amount', 'TS'])],
  ['columns in another order', csv({ rows: ROWS.map((row) => row.toReversed()) })],
  [
    'an extra column with quoted line breaks',
    csv({ rows: ROWS.map((row, n) => [n === 0 ? 'note' : 'one\r\n"two"\n', ...row]) }),
  ],
  ['every field in quotes', csv({ quoteAll: true })],
  ['no header', csv({ rows: ROWS.slice(1) }), 'data.csv', { headerLine: 0 }],
  [
    'decimal commas',
    csv({ separator: ';', rows: withColumns({ score: ['1.200', null, -7], amount: ['1.234,5', '0,25', null] }) }),
  ],
  [
    'spaces between thousands',
    csv({ separator: ';', rows: withColumns({ score: ['1\u00a0200', null, -7], amount: ['1 234,50', ',25', null] }) }),
  ],
  ['thousands commas', csv({ rows: withColumns({ score: ['1,200', null, -7], amount: ['1,234.5', '2.5e-1', null] }) })],
  ['whole numbers as floats', csv({ rows: withColumns({ score: ['1200.0', null, '-7.0'] }) })],
  ['NA and NULL', csv({ rows: withColumns({ score: [1200, 'NA', -7], amount: [1234.5, 0.25, 'NULL'] }) })],
  ['the day first', times('31/01/2024 21:30', '01/02/2024 00:05', '03.12.2024 12:00:00')],
  ['the month first', times('1/31/2024 9:30 PM', '2/1/2024 12:05:00 AM', '12/3/2024 12:00 pm')],
  ['months by name', times('31 Jan 2024 21:30', 'February 1st, 2024 at 12:05 AM', 'Tue, 03-Dec-2024 12:00:00 GMT')],
  ['the year first', times('2024/01/31 21:30', '20240201T000500Z', '2024-12-03 17:30:00+0530')],
  [
    'years of two digits',
    times('31/01/24 21:30', '01/02/24 00:05', '03/12/24 12:00'),
    'data.csv',
    { firstYear: 2000, dateOrder: 'dmy' },
  ],
  ['gzip', gzipSync(csv()), 'data.csv.gz'],
  ['gzip around UTF-16', gzipSync(encode(csv(), 'utf-16')), 'data'],
  ['JSON Lines', jsonLines, 'data.jsonl'],
  [
    'a JSON list',
    JSON.stringify(EVENTS, null, 2).replace('"12345678901234567890"', '12345678901234567890'),
    'data.json',
  ],
  ['a name with spaces, accents and brackets', csv(), '_résumé [1]*{x}: é%20.CSV'],
];
