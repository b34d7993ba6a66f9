// Excel's workbooks. A sheet is spelt out as CSV, and from there on read like any other.
import { loosely } from '../../../convert/names';
import { DataError, quoteAll } from '../../../errors';
import { DAY_MS } from '../../../plan/time';
import type { FoundFile } from '../locate';
import { type FileOptions, MAX_HEADER_LINE } from '../options';
import type { Cell, Sheet } from './xlsx';

/** Counting the empty ones, of which a stray cell far from the rest makes many. */
const MAX_CELLS = 100_000_000;

/** The sheet that is asked for, or else the one that has the most of the `wanted` columns. */
export async function sheetAsCsv(
  file: FoundFile,
  wanted: readonly string[],
  { sheet: asked, decimal }: FileOptions,
): Promise<{ text: string; notices: string[] }> {
  const sheets = await (await import('./xlsx.js')).sheetsOf(file);
  const chosen = asked === undefined ? bestSheet(file.name, sheets, wanted) : namedSheet(file.name, sheets, asked);
  const rows = Array.from(chosen.rows());
  const width = rows.reduce((widest, row) => Math.max(widest, row?.length ?? 0), 0);
  if (width * rows.filter(Boolean).length > MAX_CELLS) {
    throw new DataError(`${file.name} has a sheet of over 100 million cells. Save it as CSV.`);
  }
  const mark = decimal === 'comma' ? ',' : '.';
  const lines = rows.map((row) => (row ? Array.from({ length: width }, (_, x) => spell(row[x], mark)).join() : ''));

  const others = asked === undefined ? sheets.filter((other) => other !== chosen && isFilled(other)) : [];
  const notice = `The sheet ${namesOf([chosen])} was read, and not ${namesOf(others)}. For another, use --sheet.`;
  return { text: `${lines.join('\n')}\n`, notices: others.length > 0 ? [notice] : [] };
}

const isFilled = ({ rows }: Sheet) => rows(MAX_HEADER_LINE).length > 0;

const namesOf = (sheets: readonly Sheet[]) => quoteAll(sheets.slice(0, 30).map(({ name }) => name));

function namedSheet(file: string, sheets: readonly Sheet[], asked: string): Sheet {
  const found =
    sheets.find(({ name }) => name === asked) ??
    sheets.find(({ name }) => name.trim().toLowerCase() === asked.trim().toLowerCase());
  if (found) return found;
  throw new DataError(`${file} has no sheet ${quoteAll([asked])}. It has ${namesOf(sheets)}.`);
}

function bestSheet(file: string, all: readonly Sheet[], wanted: readonly string[]): Sheet {
  const names = [...new Set(wanted.map(loosely))];
  const matchesIn = (row: readonly (Cell | undefined)[] = []) =>
    names.filter((name) => row.some((cell) => typeof cell === 'string' && loosely(cell) === name)).length;
  const sheets = all.filter(isFilled);
  const scores = sheets.map(({ rows }) => Math.max(...Array.from(rows(MAX_HEADER_LINE), (row) => matchesIn(row))));
  const [best, ...rivals] = sheets.filter((_, place) => scores[place] === Math.max(...scores));
  if (!best) throw new DataError(`${file} is empty. It needs at least a header.`);
  if (rivals.length === 0) return best;
  throw new DataError(`${file} has the sheets ${namesOf([best, ...rivals])}. Say which to read with --sheet.`);
}

function spell(cell: Cell | undefined, mark: string): string {
  if (cell === undefined || typeof cell === 'boolean') return String(cell ?? '');
  if (typeof cell === 'string') return `"${cell.replaceAll('"', '""')}"`;
  if (cell.days !== undefined && cell.days >= 0 && cell.days < LAST_DAY + 1) return spellTime(cell.days);
  // A spreadsheet shows and compares 15 digits, and stores 19.9 as 19.899999999999999.
  const digits = /^-?\d+$/.test(cell.digits) ? cell.digits : String(Number(Number(cell.digits).toPrecision(15)));
  return `"${digits.replace('.', mark)}"`;
}

const [DAY_OF_1970, LAST_DAY] = [25_569, 2_958_465];

/** Day 0 stands for a time of day alone, and day 60 for a leap day that 1900 did not have. */
function spellTime(days: number): string {
  const time = new Date(Math.round((days - DAY_OF_1970 + Number(days < 60)) * DAY_MS)).toISOString();
  const [day, clock] = [
    Math.floor(days) === 60 ? '1900-02-29' : time.slice(0, -14),
    time.slice(-13, -1).replace('.000', ''),
  ];
  return days < 1 ? clock : clock === '00:00:00' ? day : `${day}T${clock}`;
}
