// Working out how a text file is written: from its head where that shows a clean file, else from all of it.
import { isUtf8 } from 'node:buffer';
import { DataError } from '../errors';
import { bytesOf, type Head } from './bytes';
import { type Dialect, separatedBy } from './csv';
import { findHeading } from './dialect';
import { decode, detectEncoding, UTF_8, wideEncodingOf } from './encoding';
import { JSON_OBJECTS } from './json';
import type { FoundFile } from './locate';
import type { FileOptions } from './options';
import { type FileRecord, LINES, MAX_COLUMNS, recordsIn } from './records';

/** A text file's rows, each with a field for each named column, or else with a problem. */
export interface TextFile {
  readonly format: 'csv' | 'json' | 'text';
  readonly header: readonly string[];
  readonly dialect?: Dialect;
  /** Whether it is UTF-8 with a row on each line, and nothing else but a header on the first. */
  readonly isPlain: boolean;
  readonly notices: readonly string[];
  readonly rows: () => AsyncIterable<readonly FileRecord[]>;
}

export interface Reading {
  readonly file: FoundFile;
  readonly head: Head;
  readonly options: FileOptions;
  /** The declared columns, in order. */
  readonly declared: readonly string[];
  /** Other names that may be in the header. */
  readonly mentioned: readonly string[];
  readonly signal?: AbortSignal | undefined;
}

/** As far as its head shows. It is undefined if that is not UTF-8, since a code page can only be told from all of a file. */
export async function sampleOf(reading: Reading): Promise<TextFile | undefined> {
  const { bytes, isWhole } = reading.head;
  const lines = isWhole ? bytes : bytes.subarray(0, bytes.lastIndexOf(10) + 1);
  // Spark would hold all of a line in memory, however long.
  if (lines.length * 2 < bytes.length) return undefined;
  const { encoding = UTF_8 } = reading.options;
  if (!/^utf-?8$/i.test(encoding) || !isUtf8(lines) || lines.includes(0) || lines.length === 0) return undefined;
  const text = lines.toString().replace(/^\uFEFF/, '');
  return layOut(reading, text, () => [text], isWhole, []);
}

export async function wholeOf(reading: Reading): Promise<TextFile> {
  const { file, head, options, signal } = reading;
  const bytes = () => bytesOf(file, head.gzip, signal);
  const known = options.encoding ?? wideEncodingOf(head.bytes);
  if (known === undefined && head.bytes.filter((byte) => byte < 9).length * 20 > head.bytes.length + 100) {
    throw new DataError(`${file.name} is not text, Parquet or Avro.`);
  }
  const { encoding, notice } = known === undefined ? await detectEncoding(file.name, bytes()) : { encoding: known };

  const chunks = () => decode(file.name, bytes(), encoding);
  let [text, isWhole] = ['', true];
  for await (const chunk of chunks()) {
    isWhole = text.length < 2 ** 20;
    if (!isWhole) break;
    text += chunk;
  }
  const laidOut = await layOut({ ...reading, head: { ...head, isWhole } }, text, chunks, true, notice ? [notice] : []);
  return { ...laidOut, isPlain: false };
}

async function layOut(
  { file: { name }, head: { isWhole }, options, declared, mentioned }: Reading,
  text: string,
  chunks: () => AsyncIterable<string> | Iterable<string>,
  toTheEnd: boolean,
  notices: readonly string[],
): Promise<TextFile> {
  const { format = looksLikeJson(name, text) ? 'json' : 'csv' } = options;
  if (format === 'text') {
    return {
      format,
      header: declared.slice(0, 1),
      isPlain: true,
      notices,
      rows: () => recordsIn(name, chunks(), LINES, toTheEnd),
    };
  }
  if (format === 'json') {
    const isPlain = text.split(/[\r\n]+/).every((line) => /^(\{.*\})?\s*$/s.test(line));
    return {
      format,
      isPlain,
      notices,
      ...(await byKeys(name, declared, () =>
        recordsIn(name, toTheEnd ? requireClosed(name, chunks()) : chunks(), JSON_OBJECTS, toTheEnd),
      )),
    };
  }

  const wanted = options.headerLine === 0 ? declared : [...declared, ...mentioned];
  const { dialect, header: row, above } = await findHeading(name, { text, isWhole }, wanted, options);
  const header = row?.fields.map((field) => field ?? '') ?? declared;
  const isData = ({ line }: FileRecord) => line > (row?.line ?? 0);
  const widths = await widthsOf(header, recordsIn(name, [text], separatedBy(dialect), isWhole), isData);
  return {
    format: 'csv',
    header,
    dialect,
    isPlain: (row?.line ?? 1) === 1 && !dialect.trim && !/[\r\n]/.test(header.join()),
    notices:
      above > 0 && options.headerLine === undefined
        ? [
            ...notices,
            `Line ${row?.line} was taken for its header, and what stands above it was left out. For another, use --header-line.`,
          ]
        : notices,
    async *rows() {
      for await (const batch of recordsIn(name, chunks(), separatedBy(dialect), toTheEnd)) {
        yield batch.filter(isData).map((record) => fitted(record, widths, dialect));
      }
    },
  };
}

function looksLikeJson(name: string, text: string): boolean {
  if (/\.(json|jsonl|ndjson)(\.gz)?$/i.test(name)) return true;
  return !/\.(csv|tsv)(\.gz)?$/i.test(name) && /^\s*(\[\s*)?\{\s*"/.test(text);
}

interface Widths {
  /** Up to the last column that has a name. */
  readonly named: number;
  readonly all: number;
  /** Whether rows end in a separator that the header lacks. If just a few do, those have a field too many. */
  readonly trailing: boolean;
}

async function widthsOf(
  header: readonly string[],
  first: AsyncIterable<FileRecord[]>,
  isData: (row: FileRecord) => boolean,
): Promise<Widths> {
  let balance = 0;
  for await (const batch of first) {
    for (const { fields } of batch.filter(isData)) balance += endsEmpty(fields, header.length) ? 1 : -1;
  }
  return { named: header.findLastIndex((name) => name.trim() !== '') + 1, all: header.length, trailing: balance > 0 };
}

const endsEmpty = (fields: FileRecord['fields'], width: number) =>
  fields.length > width && fields.slice(width).every((field) => !field?.trim());

function fitted(record: FileRecord, { named, all, trailing }: Widths, { separator }: Dialect): FileRecord {
  const { line, fields, problem } = record;
  if (problem !== undefined || (fields.length >= named && fields.length <= all)) return record;
  if (trailing && endsEmpty(fields, all)) return { line, fields: fields.slice(0, all) };
  const count = fields.length === 1 ? '1 field' : `${fields.length} fields`;
  return { line, fields: [fields.join(separator)], problem: `it has ${count}, and the header has ${named}.` };
}

/** Each object of a list is read by itself, so nothing else would notice that the list breaks off. */
async function* requireClosed(name: string, chunks: AsyncIterable<string> | Iterable<string>): AsyncGenerator<string> {
  let [first, last] = ['', ''];
  for await (const chunk of chunks) {
    first ||= chunk.trimStart().charAt(0);
    last = chunk.trimEnd().at(-1) ?? last;
    yield chunk;
  }
  if (first === '[' && last !== ']') throw new DataError(`${name} is a list that never ends. It may not be whole yet.`);
}

/** The header of JSON is every key that any of its objects has. With no objects, nothing is missing. */
async function byKeys(
  name: string,
  declared: readonly string[],
  objects: TextFile['rows'],
): Promise<Pick<TextFile, 'header' | 'rows'>> {
  const places = new Map<string | null | undefined, number>();
  for await (const batch of objects()) {
    for (const { fields, problem, line } of batch) {
      for (let at = 0; problem === undefined && at < fields.length; at += 2) {
        if (!places.has(fields[at])) places.set(fields[at], places.size);
      }
      if (places.size > MAX_COLUMNS) {
        throw new DataError(`${name}, line ${line}: there are more than ${MAX_COLUMNS.toLocaleString('en')} columns.`);
      }
    }
  }
  const header = places.size > 0 ? ([...places.keys()] as string[]) : declared;
  const placed = (record: FileRecord): FileRecord => {
    if (record.problem !== undefined) return record;
    const fields = header.map((): string | null => null);
    for (let at = 0; at < record.fields.length; at += 2) {
      fields[places.get(record.fields[at]) ?? 0] = record.fields[at + 1] ?? null;
    }
    return { line: record.line, fields };
  };
  return {
    header,
    async *rows() {
      for await (const batch of objects()) yield batch.map(placed);
    },
  };
}
