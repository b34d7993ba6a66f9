import { basename } from 'node:path';
import { isDynamicPattern } from 'tinyglobby';
import { DataError } from '../../errors';
import { joinPath, parentOf } from '../../places/paths';
import type { Entry, StoredFile } from '../../places/place';
import { placeOf, requireFile } from '../../places/places';
import type { RowsDigest } from './growth';

export interface FoundFile extends StoredFile {
  /** As the user gave it, or would. */
  readonly name: string;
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

/** Tools put their own files, and those that they have not finished, under names that start with _ or a dot. */
const OF_TOOLS = ['**/_*', '**/_*/**'];

interface Candidate {
  readonly name: string;
  readonly entry: Entry | undefined;
  /** Its path from the folder that was named, if one was. */
  readonly inFolder?: string;
}

/** The files that some paths, folders and globs stand for, and those in the folders that do not look like data. */
export async function locate(given: readonly string[]): Promise<{ found: FoundFile[]; ignored: string[] }> {
  const found: FoundFile[] = [];
  const ignored: string[] = [];
  for (const name of given) {
    const entry = await placeOf(name).stat(name);
    const room = MAX_FILES - found.length;
    const { taken, others = [] } =
      entry?.kind === 'folder'
        ? await dataIn(name, room)
        : !entry && isDynamicPattern(name)
          ? await expand(name, room)
          : { taken: [{ name, entry }] };
    requireRoom(taken.length, room);
    for (const each of taken.sort((a, b) => (a.name < b.name ? -1 : 1))) found.push(await describe(each));
    for (const each of others) ignored.push(each.name);
  }
  return { found, ignored };
}

export function leftOutNotice(ignored: readonly string[]): string {
  const more = ignored.length > 10 ? ` and ${ignored.length - 10} more` : '';
  return `Left out, since their names are not those of data files: ${ignored.slice(0, 10).join(', ')}${more}.`;
}

export const isUnchanged = async ({ name, path, stamp }: Pick<FoundFile, 'name' | 'path' | 'stamp'>) =>
  (await requireFile(path, name)).stamp === stamp;

interface Choice {
  readonly taken: Candidate[];
  readonly others?: Candidate[];
}

async function dataIn(folder: string, room: number): Promise<Choice> {
  const [data, rest] = [[] as Candidate[], [] as Candidate[]];
  for await (const [inFolder, entry] of placeOf(folder).glob(folder, '**', OF_TOOLS)) {
    (DATA.test(basename(inFolder)) ? data : rest).push({ name: joinPath(folder, inFolder), entry, inFolder });
    requireRoom(data.length, room);
  }
  // Beside other data files, a workbook is as a rule their source or a report on them.
  if (data.length > 0) return { taken: data, others: rest };
  const isWorkbook = ({ name }: Candidate) => WORKBOOK.test(basename(name));
  if (!rest.some(isWorkbook)) throw new DataError(`${folder} holds no data files.`);
  return { taken: rest.filter(isWorkbook), others: rest.filter((each) => !isWorkbook(each)) };
}

/** The folders that exist at the start of a pattern are taken as they are, whatever brackets their names have. */
async function expand(pattern: string, room: number): Promise<Choice> {
  const place = placeOf(pattern);
  let [folder, rest] = [parentOf(pattern), basename(pattern)];
  while ((await place.stat(joinPath(folder, '')))?.kind !== 'folder') {
    [folder, rest] = [parentOf(folder), `${basename(folder)}/${rest}`];
  }
  const taken: Candidate[] = [];
  for await (const [name, entry] of place.glob(folder, rest)) {
    requireRoom(taken.push({ name: joinPath(folder, name), entry }), room);
  }
  if (taken.length === 0) throw new DataError(`No file matches ${pattern}.`);
  return { taken };
}

/** It is asked as a listing goes on, since a bucket may hold millions. */
function requireRoom(count: number, room: number): void {
  if (count <= room) return;
  throw new DataError(`Up to ${MAX_FILES.toLocaleString('en')} files can be read at once, and there are more.`);
}

async function describe({ name, entry, inFolder = '' }: Candidate): Promise<FoundFile> {
  const pairs = [...inFolder.matchAll(/([^/=]+)=([^/]*)\//g)].map(([, key = '', value = '']) => [
    key,
    value === '__HIVE_DEFAULT_PARTITION__'
      ? null
      : value.replace(/%([0-7][\dA-F])/g, (code) => decodeURIComponent(code)),
  ]);
  const file = entry?.kind === 'file' ? entry : await requireFile(name);
  return { ...file, name, inPath: Object.fromEntries(pairs) as FoundFile['inPath'] };
}
