import { DataError } from '../errors';

/** A place has refused, which says nothing of whether a file is there. */
export class AccessError extends DataError {}

/** A file, as it was when it was looked at. */
export interface StoredFile {
  readonly kind: 'file';
  readonly path: string;
  readonly size: number;
  /** It differs once the file has been changed. It is in histories and records, so how it is made is a stored format. */
  readonly stamp: string;
  /** When its bytes were written, which a tool may have set. */
  readonly modifiedMs: number;
  /** When it came to be as it is, at this path. */
  readonly changedMs: number;
  /** Where the place has one: a tag that other bytes at this path would not have. */
  readonly etag?: string | undefined;
}

export type Entry = StoredFile | { readonly kind: 'folder' | 'other'; readonly path: string };

/** From `start` up to `end`, in bytes. */
export interface Range {
  readonly start?: number | undefined;
  readonly end?: number | undefined;
}

export type Chunks = Iterable<string | Buffer> | AsyncIterable<string | Buffer>;

/** Every place reads in chunks of this size, so that the start of a file is the same wherever it is. */
export const CHUNK_BYTES = 2 ** 18;

/** Where files are: a disk, or S3. */
export interface Place {
  /** Two files that are written this long apart have different times. */
  readonly tickMs: number;
  /** Whether a folder is there even if nothing is in it. */
  readonly keepsEmptyFolders: boolean;

  /** Undefined if nothing is there. */
  stat(path: string): Promise<Entry | undefined>;
  /** What is directly in a folder, under any name. */
  list(folder: string): AsyncIterable<Entry>;
  /** The files that a pattern matches, by their paths from the folder. A wildcard matches no name that starts with a dot. */
  glob(folder: string, pattern: string, ignore?: readonly string[]): AsyncIterable<readonly [string, Entry]>;
  read(file: StoredFile, range?: Range): AsyncIterable<Buffer>;

  /** The file appears whole, or the earlier one stays. */
  write(path: string, chunks: Chunks): Promise<void>;
  /** Gives a file of this place a second path, without its bytes passing through this process. */
  link(file: StoredFile, path: string): Promise<void>;
  /** As `link`, but the file lasts when its first path is removed, and may leave that at once. */
  move(file: StoredFile, path: string): Promise<void>;
  /** A new folder, whose path starts with the prefix. */
  newFolder(prefix: string): Promise<string>;
  removeFolder(path: string): Promise<void>;
  /** Has a draft filled, and puts it in a folder's stead. Not every place can do that in one step. */
  readonly replaceFolder?: (path: string, fill: (draft: string) => Promise<void>) => Promise<void>;

  /** How Spark spells the path. */
  uriOf(path: string): string;
}
