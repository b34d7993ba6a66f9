// From a text file or a workbook to a plan: the file as it is if that is clean, or else a tidy copy.
import { DataError } from '../../errors';
import { STRING } from '../../plan/data-type';
import { type Head, headOf } from './bytes';
import { matchColumns, missingFrom, namesIn, type Target, typedIn } from './columns/target';
import { Digester, digestRows, type RowsDigest } from './growth';
import type { Handover } from './handover';
import type { FoundFile } from './locate';
import { cleanCopyOf, isClean } from './text/clean-copy';
import type { Reading, TextFile } from './text/reading';
import { type Scan, scanClean, scanCopy } from './text/scan';
import { sampleOf, sheetOf, wholeOf } from './text/text-file';

export interface Opening {
  readonly handover: Handover;
  readonly inFull: boolean;
  readonly signal: AbortSignal | undefined;
}

export interface Opened {
  readonly scan: Scan;
  readonly header: readonly string[];
  readonly notices: readonly string[];
  /** Of a file whose rows have all been looked at: their digest, and how many were left out as read before. */
  readonly content?: RowsDigest & { readonly known: number };
}

export async function openText(file: FoundFile, head: Head, target: Target, opening: Opening): Promise<Opened> {
  const { options } = target;
  const reading = readingOf(file, head, target, opening.signal);
  const earlier = await earlierRows(file, reading);
  const sample = opening.inFull || earlier.length > 0 ? undefined : await sampleOf(reading);
  // An object further down may have a key that all these lack.
  const lacksKeys = (found: TextFile) =>
    found.format === 'json' && missingFrom(file.name, found.header, target).length > 0;
  const typed = sample && !lacksKeys(sample) && typedIn(matchColumns(file.name, sample.header, target, true));

  if (sample && typed && (await isClean(sample, typed, options))) {
    const mentioned = new Set(reading.mentioned.map((name) => name.toLowerCase()));
    const inSql = sample.header.flatMap((name, place) =>
      mentioned.has(name.toLowerCase()) ? { place, type: STRING } : [],
    );
    const uri = await opening.handover.link(file, head.gzip ? '.txt.gz' : '.txt');
    return {
      ...sample,
      scan: scanClean(uri, sample, [...typed, ...inSql], options.headerLine !== 0),
      ...(head.isWhole && { content: { ...(await digestRows(sample.rows)).all, known: 0 } }),
    };
  }
  return copyOf(file, await wholeOf(reading), earlier, target, opening);
}

export async function openWorkbook(file: FoundFile, head: Head, target: Target, opening: Opening): Promise<Opened> {
  const sheet = await sheetOf(readingOf(file, head, target, opening.signal));
  return copyOf(file, sheet, file.earlier?.rows ?? [], target, opening);
}

async function copyOf(
  { name, earlier: before }: FoundFile,
  whole: TextFile,
  earlier: readonly RowsDigest[],
  target: Target,
  { handover }: Opening,
): Promise<Opened> {
  const known = earlier.length > 0 ? (await digestRows(whole.rows, earlier)).known : 0;
  if (before?.bytes !== undefined && known < (earlier.at(-1)?.count ?? 0)) {
    throw new DataError(
      `${name} has grown since it was loaded, and its last row was not whole then. Load it again with --replace.`,
    );
  }
  const typed = typedIn(matchColumns(name, whole.header, target, true));
  const digester = new Digester();
  const uri = await handover.write(name, '.json', cleanCopyOf(whole, typed, target.options, known, digester));
  return { ...whole, scan: scanCopy(uri, whole.header), content: { ...digester.sofar, known } };
}

/** The rows that the file is known to have had, and last those of the bytes that it is known to start with. */
async function earlierRows(file: FoundFile, reading: Reading): Promise<readonly RowsDigest[]> {
  const { rows = [], bytes } = file.earlier ?? {};
  if (bytes === undefined) return rows;
  const start = { ...file, length: bytes };
  const then = await wholeOf({ ...reading, file: start, head: await headOf(start) });
  return [...rows, (await digestRows(then.rows)).all];
}

export function readingOf(file: FoundFile, head: Head, target: Target, signal: AbortSignal | undefined): Reading {
  const { options, fields } = target;
  const fits = (header: readonly string[]) => missingFrom(file.name, header, target).length === 0;
  return { file, head, options, signal, fits, declared: fields.map(({ name }) => name), mentioned: namesIn(target) };
}
