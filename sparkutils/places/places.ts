// Which place a path is in, and what works across places.
import { buffer } from 'node:stream/consumers';
import { DataError } from '../errors';
import { disk } from './disk';
import { isAddress, isOnS3 } from './paths';
import type { Place, Range, StoredFile } from './place';
import { s3 } from './s3/place';

export function placeOf(path: string): Place {
  if (!isAddress(path)) return disk;
  if (isOnS3(path)) return s3;
  // The rest of an address may hold a password.
  throw new DataError(`Files can be on disk or at s3://bucket/key, and not at ${path.split('://')[0]}://.`);
}

/** Writes text, such as a report, to disk or to `s3://`, so that the file is never seen in part. */
export async function writeText(path: string, text: string | AsyncIterable<string>): Promise<void> {
  await placeOf(path).write(path, typeof text === 'string' ? [text] : text);
}

export async function requireFile(path: string, name = path): Promise<StoredFile> {
  const entry = await placeOf(path).stat(path);
  if (entry?.kind === 'file') return entry;
  throw new DataError(entry ? `${name} is not a file.` : `There is no file ${name}.`);
}

export const readChunks = (file: StoredFile, range?: Range) => placeOf(file.path).read(file, range);

export const readBytes = (file: StoredFile, range?: Range) => buffer(readChunks(file, range));

/** Between two places, either is a copy. */
export function transfer(how: 'link' | 'move', file: StoredFile, path: string): Promise<void> {
  const place = placeOf(path);
  return place === placeOf(file.path) ? place[how](file, path) : place.write(path, readChunks(file));
}

/** Gives `work` a new folder, whose path starts with the prefix, and removes it afterwards. */
export async function withFolder<T>(prefix: string, work: (folder: string) => Promise<T>): Promise<T> {
  const folder = await placeOf(prefix).newFolder(prefix);
  try {
    return await work(folder);
  } finally {
    await discardFolder(folder);
  }
}

/** It never fails: what is left over does no harm, and an error would hide the outcome of the work that used the folder. */
export const discardFolder = (folder: string): Promise<void> =>
  placeOf(folder)
    .removeFolder(folder)
    .catch(() => undefined);
