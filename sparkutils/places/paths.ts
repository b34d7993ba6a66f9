// Paths that may be addresses. Node's own functions would take the // out of one, and a key's dots for steps upwards.
import { dirname, join, resolve } from 'node:path';

export const isAddress = (path: string) => /^[a-z][a-z\d]+:\/\//i.test(path);

export const isOnS3 = (path: string) => path.startsWith('s3://');

/** The same for every spelling of a path, from whichever folder. */
export const absolutePath = (path: string) => (isAddress(path) ? withoutLastSlash(path) : resolve(path));

export const joinPath = (folder: string, name: string) =>
  isAddress(folder) ? `${withoutLastSlash(folder)}/${name}` : join(folder, name);

/** A bucket is its own parent, as the root of a disk is. */
export const parentOf = (path: string) =>
  isAddress(path) ? withoutLastSlash(path).replace(/(:\/\/[^/]*.*)\/[^/]*$/s, '$1') : dirname(path);

const withoutLastSlash = (address: string) => address.replace(/(?<!:\/)\/$/, '');
