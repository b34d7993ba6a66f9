// Working out how a text file is written: from its head where that shows a clean file, else from all of it.
import { isUtf8 } from 'node:buffer';
import { DataError } from '../../../errors';
import { bytesOf, tailOf } from '../bytes';
import { sheetAsCsv } from '../excel/workbook';
import { type FileRecord, LINES, recordsIn } from '../records';
import { type Dialect, separatedBy } from './csv';
import { findHeading } from './dialect';
import { decode, detectEncoding, UTF_8, wideEncodingOf } from './encoding';
import { mayEndInFooter, withoutFooter } from './footer';
import { layOutJson, looksLikeJson } from './json-file';
import type { Reading, TextFile } from './reading';

/** As far as its head shows. It is undefined if that is not UTF-8, since a code page can only be told from all of a file. */
export async function sampleOf(reading: Reading): Promise<TextFile | undefined> {
  const { bytes, isWhole } = reading.head;
  const lines = isWhole ? bytes : bytes.subarray(0, bytes.lastIndexOf(10) + 1);
  // Spark would hold all of a line in memory, however long.
  if (lines.length * 2 < bytes.length) return undefined;
  const { encoding = UTF_8 } = reading.options;
  if (!/^utf-?8$/i.test(encoding) || !isUtf8(lines) || lines.includes(0) || lines.length === 0) return undefined;
  const text = lines.toString().replace(/^\uFEFF/, '');
  const sample = await layOut(reading, text, () => [text], isWhole, []);
  const { dialect } = sample;
  const { footerRows } = reading.options;
  if (footerRows !== undefined || !dialect) return footerRows ? undefined : sample;
  if (reading.head.gzip && !isWhole) return { ...sample, hasUnseenEnd: true };
  const end = isWhole ? text.slice(-TAIL_BYTES) : String(await tailOf(reading.file, TAIL_BYTES));
  let last: FileRecord | undefined;
  for await (const batch of recordsIn(reading.file.name, [end], separatedBy(dialect))) last = batch.at(-1) ?? last;
  return mayEndInFooter(last) ? undefined : sample;
}

const TAIL_BYTES = 2 ** 14;

export async function sheetOf(reading: Reading): Promise<TextFile> {
  const { file, head, options, declared, mentioned } = reading;
  const { text, notices } = await sheetAsCsv(file, [...declared, ...mentioned], options);
  const size = 2 ** 20;
  const chunks = Array.from({ length: Math.ceil(text.length / size) }, (_, n) => text.slice(n * size, (n + 1) * size));
  const asCsv: Reading = {
    ...reading,
    head: { ...head, isWhole: chunks.length <= 1 },
    options: { ...options, format: 'csv', separator: ',', quote: true },
  };
  return lessFooter(reading, await layOut(asCsv, chunks[0] ?? '', () => chunks, true, notices));
}

function lessFooter({ file, options }: Reading, whole: TextFile): TextFile {
  const notices = [...whole.notices];
  const count = options.footerRows ?? (whole.format === 'csv' ? undefined : 0);
  const rows = withoutFooter(file.name, whole.rows, count, (notice) => notices.push(notice));
  return { ...whole, isPlain: false, notices, rows };
}

export async function wholeOf(reading: Reading): Promise<TextFile> {
  const { file, head, options, signal } = reading;
  const bytes = () => bytesOf(file, head.gzip, signal);
  const known = options.encoding ?? wideEncodingOf(head.bytes);
  if (known === undefined && head.bytes.filter((byte) => byte < 9).length * 20 > head.bytes.length + 100) {
    throw new DataError(`${file.name} is not text, Parquet, Avro or a workbook.`);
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
  return lessFooter(reading, laidOut);
}

async function layOut(
  reading: Reading,
  text: string,
  chunks: () => AsyncIterable<string> | Iterable<string>,
  toTheEnd: boolean,
  notices: readonly string[],
): Promise<TextFile> {
  const { options, declared, mentioned } = reading;
  const [{ name }, { isWhole }] = [reading.file, reading.head];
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
    const json = await layOutJson(reading, text, chunks, toTheEnd);
    return { ...json, notices: [...notices, ...json.notices] };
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
        yield batch.filter(isData).map((record) => unlessHeader(fitted(record, widths, dialect), row, dialect));
      }
    },
  };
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

/** As in files that were joined end to end. In columns of text it would pass for data. */
function unlessHeader(record: FileRecord, header: FileRecord | undefined, { separator }: Dialect): FileRecord {
  const { line, fields } = record;
  const isSame = (name: string | null, place: number) => name === fields[place]?.replace(/^\uFEFF/, '');
  const repeats = fields.length > 1 && header?.fields.every((name, place) => name === null || isSame(name, place));
  return repeats ? { line, fields: [fields.join(separator)], problem: 'it repeats the header.' } : record;
}
