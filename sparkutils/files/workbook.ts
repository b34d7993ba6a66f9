// Excel's workbooks. A sheet is spelt out as CSV, and from there on read like any other.
import { readFile, stat } from 'node:fs/promises';
import { loosely } from '../convert/names';
import { DataError, quoteAll } from '../errors';
import type { FoundFile } from './locate';
import { type FileOptions, MAX_HEADER_LINE } from './options';

/** Unzipped. A workbook is read whole into memory, where it takes several times as much. */
const MAX_BYTES = 200_000_000;
const DAY_MS = 86_400_000;

type Cell = string | boolean | Date | { readonly digits: string } | null;

interface Sheet {
  readonly sheet: string;
  readonly data: readonly (readonly Cell[])[];
}

/** The sheet that is asked for, or else the one that has the most of the `wanted` columns. */
export async function sheetAsCsv(
  file: FoundFile,
  wanted: readonly string[],
  { sheet: asked, decimal }: FileOptions,
): Promise<{ text: string; notices: string[] }> {
  const parts = await partsOf(file);
  const sheets = await sheetsOf(file, parts);
  const chosen = asked === undefined ? bestSheet(file.name, sheets, wanted) : namedSheet(file.name, sheets, asked);

  // The library cuts a time's fraction of a day, so some come a millisecond early. The bare numbers tell which.
  const hasFractions = chosen.data.some((row) => row.some((cell) => isDate(cell) && cell.getTime() % 1000 !== 0));
  const unstyled = hasFractions ? await sheetsOf(file, editSheets(parts, withoutStyles)) : [];
  const numbers = unstyled[sheets.indexOf(chosen)]?.data;
  const lines = chosen.data.map(
    (row, y) => `${row.map((cell, x) => spell(cell, numbers?.[y]?.[x], decimal === 'comma' ? ',' : '.')).join()}\n`,
  );

  const others = sheets.filter((other) => other !== chosen && other.data.length > 0).map(({ sheet }) => sheet);
  const notice = `The sheet ${quoteAll([chosen.sheet])} was read, and not ${quoteAll(others.slice(0, 10))}. For another, use --sheet.`;
  return { text: lines.join(''), notices: asked === undefined && others.length > 0 ? [notice] : [] };
}

type Parts = Record<string, Uint8Array>;

async function partsOf({ name, path }: FoundFile): Promise<Parts> {
  const { unzipSync } = await import('fflate');
  const tooLarge = new DataError(`${name} is over ${MAX_BYTES / 1e6} MB unzipped. Save the sheet as CSV.`);
  if ((await stat(path)).size > MAX_BYTES) throw tooLarge;
  let [parts, bytes]: [Parts, number] = [{}, 0];
  try {
    parts = unzipSync(await readFile(path), {
      filter: (part) => /\.(xml|rels)$/i.test(part.name) && (bytes += part.originalSize) <= MAX_BYTES,
    });
  } catch {
    // It is then refused for having no workbook in it.
  }
  if (bytes > MAX_BYTES) throw tooLarge;
  if ('xl/workbook.xml' in parts) return editSheets(parts, withNothingAssumed);
  throw new DataError(`${name} is a zip archive, but no whole .xlsx workbook. Unpack it, or save it as .xlsx or CSV.`);
}

function editSheets(parts: Parts, edit: (xml: string) => string): Parts {
  const edited = Object.entries(parts).map(([name, bytes]) => [
    name,
    /^xl\/worksheets\/[^/]+\.xml$/.test(name) ? Buffer.from(edit(Buffer.from(bytes).toString())) : bytes,
  ]);
  return Object.fromEntries(edited) as Parts;
}

const CELL = /<((?:\w+:)?)c( [^>]*[^/>])>(.*?)<\/\1c>/gs;

/**
 * The library would take an error such as #DIV/0!, and a formula that was never computed, for an empty cell, and a time
 * in ISO for local time. So those become text.
 */
const withNothingAssumed = (xml: string) =>
  xml.replace(CELL, (cell, prefix: string, attributes: string, content: string) => {
    const isUncomputed = /<(\w+:)?f\b/.test(content) && !/v>[^<]/.test(content) && !attributes.includes(' t="str"');
    if (!isUncomputed && !/ t="[de]"/.test(attributes)) return cell;
    const value = isUncomputed ? `<${prefix}v>#NOT-COMPUTED!</${prefix}v>` : content;
    return `<${prefix}c${attributes.replace(/ t="\w*"/, '')} t="str">${value}</${prefix}c>`;
  });

const withoutStyles = (xml: string) => xml.replace(/(<(?:\w+:)?c\b[^>]*) s="\d+"/g, '$1');

async function sheetsOf({ name }: FoundFile, parts: Parts): Promise<Sheet[]> {
  const [{ zipSync }, library] = await Promise.all([import('fflate'), loadLibrary()]);
  try {
    const zipped = Buffer.from(zipSync(parts, { level: 0 }));
    return (await library(zipped, { trim: false, parseNumber: (digits) => ({ digits }) })) as unknown as Sheet[];
  } catch (cause) {
    throw new DataError(`${name} cannot be read as a workbook: ${(cause as Error).message}`, { cause });
  }
}

const loadLibrary = async () => (await import('read-excel-file/node')).default;

function namedSheet(file: string, sheets: readonly Sheet[], name: string): Sheet {
  const found =
    sheets.find(({ sheet }) => sheet === name) ??
    sheets.find(({ sheet }) => sheet.trim().toLowerCase() === name.trim().toLowerCase());
  if (found) return found;
  throw new DataError(`${file} has no sheet ${quoteAll([name])}. It has ${namesOf(sheets)}.`);
}

function bestSheet(file: string, sheets: readonly Sheet[], wanted: readonly string[]): Sheet {
  const names = [...new Set(wanted.map(loosely))];
  const matchesIn = (row: readonly Cell[]) =>
    names.filter((name) => row.some((cell) => typeof cell === 'string' && loosely(cell) === name)).length;
  const scores = sheets.map(({ data }) => Math.max(-1, ...data.slice(0, MAX_HEADER_LINE).map(matchesIn)));
  const [best, ...rivals] = sheets.filter((_, place) => scores[place] === Math.max(...scores));
  if (best === undefined || best.data.length === 0) {
    throw new DataError(`${file} is empty. It needs at least a header.`);
  }
  if (rivals.length === 0) return best;
  throw new DataError(`${file} has the sheets ${namesOf([best, ...rivals])}. Say which to read with --sheet.`);
}

const namesOf = (sheets: readonly Sheet[]) => quoteAll(sheets.slice(0, 30).map(({ sheet }) => sheet));

const isDate = (cell: Cell): cell is Date => typeof cell === 'object' && cell !== null && 'getTime' in cell;

function spell(cell: Cell, unstyled: Cell | undefined, mark: string): string {
  if (cell === null || typeof cell === 'boolean') return String(cell ?? '');
  if (typeof cell === 'string') return `"${cell.replaceAll('"', '""')}"`;
  if (isDate(cell)) return spellTime(cell.getTime(), unstyled && Number((unstyled as { digits: string }).digits));
  // A spreadsheet shows and compares 15 digits, and stores 19.9 as 19.899999999999999.
  const digits = /^-?\d+$/.test(cell.digits) ? cell.digits : String(Number(Number(cell.digits).toPrecision(15)));
  return `"${digits.replace('.', mark)}"`;
}

function spellTime(cut: number, days: number | null | undefined | false | ''): string {
  const isEarly = typeof days === 'number' && (Math.round((days % 1) * DAY_MS) - cut) % 1000 !== 0;
  const time = cut + Number(isEarly);
  const clock = new Date(time).toISOString().slice(-13, -1).replace('.000', '');
  // Day 0 stands for a time of day alone. Until the leap day that Excel gives to 1900, its days are one ahead.
  if (time < Date.UTC(1899, 11, 31) && time >= Date.UTC(1899, 11, 30)) return clock;
  const isAhead = time < Date.UTC(1900, 1, 28) && time >= Date.UTC(1899, 11, 31);
  const day = new Date(time + (isAhead ? DAY_MS : 0)).toISOString().slice(0, -14);
  return clock === '00:00:00' ? day : `${day}T${clock}`;
}
