import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import { basename, dirname, join, relative, resolve } from 'node:path';
import { glob, isDynamicPattern } from 'tinyglobby';
import { DataError } from '../../errors';
import type { RowsDigest } from './growth';

export interface FoundFile {
  /** As the user gave it, or would. */
  readonly name: string;
  readonly path: string;
  /** It differs once the file has been changed. */
  readonly stamp: string;
  /** Of a file in a dataset: the columns that its folders give, as in `day=2024-01-31/`. */
  readonly inPath: Readonly<Record<string, string | null>>;
  /** Only so many of its bytes count. */
  readonly length?: number;
  /** What it is known to have held before, which is not read again: its first `bytes`, or any of these `rows`. */
  readonly earlier?: { readonly bytes?: number | undefined; readonly rows: readonly RowsDigest[] };
}

const MAX_FILES = 1000;

const DATA = /\.(csv|tsv|tab|txt|json|jsonl|ndjson|parquet|avro)(\.gz)?$|^[^.]+(\.gz)?$/i;
const WORKBOOK = /^(?!~\$).*\.xls[xm]$/i;

/** The files that some paths, folders and globs stand for, and those in the folders that do not look like data. */
export async function locate(given: readonly string[]): Promise<{ found: FoundFile[]; ignored: string[] }> {
  const found: FoundFile[] = [];
  const ignored: string[] = [];
  for (const name of given) {
    if (/^[a-z][a-z\d]+:\/\//i.test(name)) throw new DataError(`${name} is an address. Only local files can be read.`);
    const info = await stat(name).catch(() => undefined);
    const inFolder = info?.isDirectory() === true;
    // Tools put their own files, and those that they have not finished, under names that start with _ or a dot.
    const listed = inFolder
      ? await glob('**', { cwd: name, ignore: ['**/_*', '**/_*/**'] })
      : !info && isDynamicPattern(name)
        ? await expand(name)
        : [name];
    const named = (pattern: RegExp) => listed.filter((file) => pattern.test(basename(file)));
    // Beside other data files, a workbook is as a rule their source or a report on them.
    const taken = (!inFolder ? listed : named(DATA).length > 0 ? named(DATA) : named(WORKBOOK)).toSorted();
    if (taken.length === 0) throw new DataError(inFolder ? `${name} holds no data files.` : `No file matches ${name}.`);
    if (found.length + taken.length > MAX_FILES) {
      throw new DataError(`Up to ${MAX_FILES.toLocaleString('en')} files can be read at once, and there are more.`);
    }
    ignored.push(...listed.filter((file) => !taken.includes(file)).map((file) => join(name, file)));
    for (const file of taken) found.push(await describe(inFolder ? join(name, file) : file, inFolder ? file : ''));
  }
  return { found, ignored };
}

export function leftOutNotice(ignored: readonly string[]): string {
  const more = ignored.length > 10 ? ` and ${ignored.length - 10} more` : '';
  return `Left out, since their names are not those of data files: ${ignored.slice(0, 10).join(', ')}${more}.`;
}

/** The folders that exist at the start of a pattern are taken as they are, whatever brackets their names have. */
async function expand(pattern: string): Promise<string[]> {
  let folder = dirname(pattern);
  while (!(await stat(folder).catch(() => undefined))?.isDirectory()) folder = dirname(folder);
  const matches = await glob(relative(folder, pattern), { cwd: folder, expandDirectories: false });
  return matches.map((file) => join(folder, file));
}

export async function stampOf(name: string, path = name): Promise<string> {
  const info = await stat(path).catch(() => undefined);
  if (!info?.isFile()) throw new DataError(info ? `${name} is not a file.` : `There is no file ${name}.`);
  return `${info.size} ${info.mtimeMs}`;
}

export async function sha256Of(
  { name, path }: Pick<FoundFile, 'name' | 'path'>,
  signal?: AbortSignal,
): Promise<string> {
  const hash = createHash('sha256');
  try {
    for await (const chunk of createReadStream(path, { signal, highWaterMark: 2 ** 20 })) hash.update(chunk as Buffer);
  } catch (cause) {
    signal?.throwIfAborted();
    throw new DataError(`${name} cannot be read: ${(cause as Error).message}`, { cause });
  }
  return hash.digest('hex');
}

async function describe(name: string, withinFolder: string): Promise<FoundFile> {
  const pairs = [...withinFolder.matchAll(/([^/=]+)=([^/]*)\//g)].map(([, key = '', value = '']) => [
    key,
    value === '__HIVE_DEFAULT_PARTITION__'
      ? null
      : value.replace(/%([0-7][\dA-F])/g, (code) => decodeURIComponent(code)),
  ]);
  return {
    name,
    path: resolve(name),
    stamp: await stampOf(name),
    inPath: Object.fromEntries(pairs) as FoundFile['inPath'],
  };
}
