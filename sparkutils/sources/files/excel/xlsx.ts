// The cells of an .xlsx file. The packages for this take an error for an empty cell, cut times, or fail on long sheets.
import { posix } from 'node:path';
import { unzipSync } from 'fflate';
import { Parser } from 'htmlparser2';
import { DataError } from '../../../errors';
import { readBytes } from '../../../places/places';
import type { FoundFile } from '../locate';
import { MAX_COLUMNS } from '../records';

/** A number is as it is stored. One that is formatted as a time has its `days` since 1900, as Excel counts them. */
export type Cell = string | boolean | { readonly digits: string; readonly days?: number };

export interface Sheet {
  readonly name: string;
  /** Its first rows, or all. They have holes where rows and cells are empty. */
  readonly rows: (limit?: number) => (readonly (Cell | undefined)[] | undefined)[];
}

/** Unzipped. A workbook is read whole into memory, where it takes several times as much. */
const MAX_BYTES = 200_000_000;
const MAX_ROWS = 2 ** 20;
const DAYS_TO_1904 = 1462;

export async function sheetsOf(file: FoundFile): Promise<Sheet[]> {
  const parts = await partsOf(file);
  const relations = elementsOf(parts['xl/_rels/workbook.xml.rels'], 'Relationship');
  const partOf = ({ Target = '' }: Attributes = {}) => parts[posix.resolve('/xl', Target).slice(1)];
  const ofType = (type: string) => partOf(relations.find(({ Type }) => Type?.endsWith(`/${type}`)));

  const [{ date1904 = '' } = {}] = elementsOf(parts['xl/workbook.xml'], 'workbookPr');
  const book = {
    strings: stringsOf(ofType('sharedStrings')),
    isTime: timeStyles(ofType('styles')),
    firstDay: /^(1|true)$/.test(date1904) ? DAYS_TO_1904 : 0,
  };
  return elementsOf(parts['xl/workbook.xml'], 'sheet').map((sheet) => {
    const id = Object.entries(sheet).find(([key]) => key.endsWith(':id'))?.[1];
    const part = partOf(relations.find(({ Id }) => Id === id));
    return { name: sheet.name ?? '', rows: (limit = Infinity) => rowsOf(file.name, part, book, limit) };
  });
}

async function partsOf(file: FoundFile): Promise<Partial<Record<string, Uint8Array>>> {
  const { name, size } = file;
  const tooLarge = new DataError(`${name} is over ${MAX_BYTES / 1e6} MB unzipped. Save the sheet as CSV.`);
  if (size > MAX_BYTES) throw tooLarge;
  const zipped = await readBytes(file);
  let parts: Partial<Record<string, Uint8Array>> = {};
  let bytes = 0;
  try {
    parts = unzipSync(zipped, {
      filter: (part) => /\.(xml|rels)$/i.test(part.name) && (bytes += part.originalSize) <= MAX_BYTES,
    });
  } catch {
    // It is then refused for having no workbook in it.
  }
  if (bytes > MAX_BYTES) throw tooLarge;
  if ('xl/workbook.xml' in parts) return parts;
  throw new DataError(`${name} is a zip archive, but no whole .xlsx workbook. Unpack it, or save it as .xlsx or CSV.`);
}

type Attributes = Readonly<Partial<Record<string, string>>>;

interface Visitor {
  readonly open?: (tag: string, attributes: Attributes) => void;
  /** With the text that it holds, if it holds no elements. */
  readonly close?: (tag: string, text: string) => void;
  readonly isDone?: () => boolean;
}

function visit(xml: Uint8Array = new Uint8Array(), { open, close, isDone }: Visitor): void {
  const local = (tag: string) => tag.slice(tag.indexOf(':') + 1);
  let text = '';
  const parser = new Parser(
    {
      onopentag(tag, attributes) {
        text = '';
        open?.(local(tag), attributes);
      },
      ontext: (more) => (text += more),
      onclosetag: (tag) => close?.(local(tag), text),
    },
    { xmlMode: true },
  );
  const decoder = new TextDecoder();
  for (let at = 0; at < xml.length && !isDone?.(); at += 2 ** 16) {
    parser.write(decoder.decode(xml.subarray(at, at + 2 ** 16), { stream: true }));
  }
}

function elementsOf(xml: Uint8Array | undefined, name: string): Attributes[] {
  const found: Attributes[] = [];
  visit(xml, { open: (tag, attributes) => tag === name && found.push(attributes) });
  return found;
}

/** Joins the runs of a text, less the readings that Japanese text is given. */
class RichText {
  private runs = '';
  private inReading = false;

  open(tag: string): void {
    if (tag === 'rPh') this.inReading = true;
  }

  close(tag: string, text: string): void {
    if (tag === 'rPh') this.inReading = false;
    else if (tag === 't' && !this.inReading) this.runs += text;
  }

  take(): string {
    const text = unescaped(this.runs);
    this.runs = '';
    return text;
  }
}

const unescaped = (text: string) =>
  text.replace(/_x([\da-f]{4})_/gi, (_, code: string) => String.fromCharCode(Number.parseInt(code, 16)));

function stringsOf(xml: Uint8Array | undefined): string[] {
  const [strings, rich] = [[] as string[], new RichText()];
  visit(xml, {
    open: (tag) => rich.open(tag),
    close: (tag, text) => (tag === 'si' ? strings.push(rich.take()) : rich.close(tag, text)),
  });
  return strings;
}

/** The numbers of the formats for dates and times that need no definition. Not 46, which is for durations. */
const BUILT_IN_TIMES = /^(1[4-9]|2[0-27-9]|3[0-6]|4[57]|5[0-8])$/;

/** For each style, whether it shows a number as a date or a time of day. */
function timeStyles(xml: Uint8Array | undefined): boolean[] {
  const [codes, styles] = [new Map<string, string>(), [] as boolean[]];
  let section = '';
  visit(xml, {
    open(tag, { numFmtId = '', formatCode = '' }) {
      if (/^(numFmts|cellXfs|cellStyleXfs|dxfs)$/.test(tag)) section = tag;
      if (tag === 'numFmt' && section === 'numFmts') codes.set(numFmtId, formatCode);
      if (tag !== 'xf' || section !== 'cellXfs') return;
      const code = codes.get(numFmtId);
      const letters = code?.replace(/"[^"]*"|[\\_*].|\[[^\]]*\]/g, '') ?? '';
      styles.push(
        code === undefined ? BUILT_IN_TIMES.test(numFmtId) : /[ymdhs]/i.test(letters) && !/\[[hms]+\]/i.test(code),
      );
    },
  });
  return styles;
}

interface Book {
  readonly strings: readonly string[];
  readonly isTime: readonly boolean[];
  readonly firstDay: number;
}

function rowsOf(file: string, xml: Uint8Array | undefined, book: Book, limit: number): ReturnType<Sheet['rows']> {
  const [rows, rich] = [[] as (Cell | undefined)[][], new RichText()];
  let [y, x, value, hasFormula, cell] = [-1, -1, '', false, {} as Attributes];
  visit(xml, {
    isDone: () => y >= limit,
    open(tag, attributes) {
      if (tag === 'row') [y, x] = [attributes.r ? Number(attributes.r) - 1 : y + 1, -1];
      else if (tag === 'c') [x, value, hasFormula, cell] = [columnOf(attributes.r) ?? x + 1, '', false, attributes];
      else if (tag === 'f') hasFormula = true;
      else rich.open(tag);
    },
    close(tag, text) {
      if (tag === 'v') value = text;
      if (tag !== 'c') return rich.close(tag, text);
      const found = cell.t === 'inlineStr' ? rich.take() : cellOf(value, cell, hasFormula, book);
      if (found === '' || y >= limit) return;
      if (!(y >= 0 && y < MAX_ROWS && x < MAX_COLUMNS)) {
        throw new DataError(
          `${file} has a cell beyond ${MAX_COLUMNS.toLocaleString('en')} columns, or Excel's last row.`,
        );
      }
      (rows[y] ??= [])[x] = found;
    },
  });
  return rows;
}

/** From 0, of a reference such as `AB12`. */
function columnOf(reference = ''): number | undefined {
  const letters = /^[A-Z]+/.exec(reference)?.[0];
  return letters ? Array.from(letters).reduce((n, letter) => n * 26 + letter.charCodeAt(0) - 64, 0) - 1 : undefined;
}

function cellOf(value: string, { t: type = 'n', s: style = '0' }: Attributes, hasFormula: boolean, book: Book): Cell {
  if (value === '') return hasFormula && type !== 'str' ? '#NOT-COMPUTED!' : '';
  if (type === 's') return book.strings[Number(value)] ?? '#REF!';
  if (type === 'b') return value === '1' || value === 'true';
  if (type !== 'n') return unescaped(value);
  const days = Number(value);
  return book.isTime[Number(style)]
    ? { digits: value, days: days < 1 ? days : days + book.firstDay }
    : { digits: value };
}
