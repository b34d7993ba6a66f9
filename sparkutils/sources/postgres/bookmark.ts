// How far a staging folder has been filled. It is kept in the folder, so that it goes wherever the files go.
import { DataError } from '../../errors';
import { joinPath } from '../../places/paths';
import { placeOf, readBytes, writeText } from '../../places/places';
import type { Field } from '../../plan/data-type';

export interface Bookmark {
  /** The database, the table and the watermark's column. A bookmark of any other counts for nothing. */
  readonly source: string;
  readonly mark: string | null;
  /** Of the rows that the next capture reads again: all, or those in the overlap. If they are the same, it writes nothing. */
  readonly tail: { readonly rows: number; readonly digest: string };
  readonly undeclared: readonly Field[];
  /** The names of the columns that were captured, and which table it was. Older bookmarks lack both. */
  readonly columns?: readonly string[];
  readonly incarnation?: string;
}

const VERSION = 1;
const pathIn = (folder: string) => joinPath(folder, '_capture.json');

type OfSource = Pick<Bookmark, 'source'>;

export async function readBookmark<B extends OfSource = Bookmark>(
  folder: string,
  source: B['source'],
): Promise<B | undefined> {
  const file = await placeOf(folder).stat(pathIn(folder));
  if (file?.kind !== 'file') return undefined;
  const text = String(await readBytes(file));
  let stored: Partial<OfSource & { version: number }>;
  try {
    stored = JSON.parse(text) as typeof stored;
  } catch (cause) {
    throw new DataError(`${pathIn(folder)} cannot be read. Remove it, and the whole table is captured again.`, {
      cause,
    });
  }
  if (stored.version !== VERSION) throw new DataError(`${pathIn(folder)} is from a newer Headrace. Upgrade to use it.`);
  return stored.source === source ? (stored as B) : undefined;
}

export function writeBookmark<B extends OfSource = Bookmark>(folder: string, bookmark: NoInfer<B>): Promise<void> {
  return writeText(pathIn(folder), `${JSON.stringify({ version: VERSION, ...bookmark }, null, 2)}\n`);
}
