import { randomBytes } from 'node:crypto';
import type { Readable } from 'node:stream';
import type { _Object as Listed } from '@aws-sdk/client-s3';
import picomatch from 'picomatch';
import { DataError } from '../../errors';
import { inBatches } from '../batches';
import { absolutePath, joinPath } from '../paths';
import { CHUNK_BYTES, type Entry, type Place, type StoredFile } from '../place';
import { failureOf, locationOf, request, statusOf } from './request';
import { copy, inChunksOf, upload } from './upload';

/** Amazon's S3, or another service that speaks its protocol. A folder is the start that some keys have in common. */
export const s3: Place = {
  tickMs: 1000,
  keepsEmptyFolders: false,

  async stat(path) {
    const object = namesFolder(path) ? undefined : await head(path);
    if (object && !(object instanceof Error)) return fileOf(path, object);
    // An answer to HEAD has no body. So only this tells that there is no such bucket, or that the credentials are wrong.
    const { done } = await listing(joinPath(path, ''), { MaxKeys: 1 }).next();
    if (!done || locationOf(path).Key === '') return { kind: 'folder', path };
    if (object) throw object;
    return undefined;
  },

  async *list(folder) {
    for await (const entry of listing(joinPath(folder, ''), { Delimiter: '/' })) {
      if (entry.path !== joinPath(folder, '')) yield entry;
    }
  },

  async *glob(folder, pattern, ignore = []) {
    const start = joinPath(folder, '');
    const matches = picomatch(pattern, { ignore: [...ignore], posix: true });
    const [literal = ''] = pattern.split(/[\\*?[{(!@+|"]/);
    const isDeep = /\/|\*\*/.test(pattern.slice(literal.length));
    for await (const entry of listing(start + literal, isDeep ? {} : { Delimiter: '/' })) {
      const name = entry.path.slice(start.length);
      if (entry.kind === 'file' && matches(name)) yield [name, entry];
    }
  },

  async *read({ path, size, etag }, { start = 0, end = size } = {}) {
    if (start >= Math.min(end, size)) return;
    const wanted = { IfMatch: etag, Range: `bytes=${start}-${Math.min(end, size) - 1}` };
    const { Body } = await request('read', path, (client, at) => client.getObject({ ...at, ...wanted }));
    try {
      yield* inChunksOf(CHUNK_BYTES, Body as Readable);
    } catch (error) {
      throw failureOf(error, 'read', path);
    }
  },

  async write(path, chunks) {
    if (namesFolder(path)) throw new DataError(`${path} is a folder. Name a file in it.`);
    await upload(path, chunks);
  },

  async link(file, path) {
    await copy(file, path);
    // The copy could take this condition itself, but SeaweedFS then refuses every file that was uploaded in parts.
    await request('read', file.path, (client, at) => client.headObject({ ...at, IfMatch: file.etag }));
  },

  move: copy,

  newFolder: (prefix) => Promise.resolve(prefix + randomBytes(8).toString('hex')),

  async removeFolder(folder) {
    const paths: string[] = [];
    for await (const { path } of listing(joinPath(folder, ''))) paths.push(path);
    await inBatches(paths, (path) => request('remove', path, (client, at) => client.deleteObject(at)));
  },

  uriOf: (path) => path.replace('s3', 's3a'),
};

const namesFolder = (path: string) => /(^|\/)$/.test(locationOf(path).Key);

/** A refusal is returned, and any other failure thrown. */
function head(path: string): Promise<Listed | Error | undefined> {
  return request('read', path, (client, at) =>
    client.headObject(at).then(
      ({ ContentLength: Size, ETag, LastModified }) => ({ Size, ETag, LastModified }),
      (error: unknown) => {
        if (statusOf(error) === 404) return undefined;
        if (statusOf(error) === 403) return failureOf(error, 'read', path);
        throw error;
      },
    ),
  );
}

/** All whose paths start so. A page is asked for only once the one before it is used up. */
async function* listing(start: string, options: { Delimiter?: '/'; MaxKeys?: number } = {}): AsyncGenerator<Entry> {
  const { Bucket, Key: Prefix } = locationOf(start);
  let ContinuationToken: string | undefined;
  do {
    const asked = { Bucket, Prefix, ContinuationToken, ...options };
    const page = await request('list', absolutePath(start), (client) => client.listObjectsV2(asked));
    for (const { Key = '', ...object } of page.Contents ?? []) {
      const path = `s3://${Bucket}/${Key}`;
      // Consoles and Hadoop mark a folder with an empty object.
      yield /(\/|_\$folder\$)$/.test(Key) ? { kind: 'folder', path } : fileOf(path, object);
    }
    for (const { Prefix: key } of page.CommonPrefixes ?? []) yield { kind: 'folder', path: `s3://${Bucket}/${key}` };
    ContinuationToken = page.NextContinuationToken;
  } while (ContinuationToken);
}

function fileOf(path: string, { Size: size = 0, ETag: etag, LastModified }: Listed): StoredFile {
  // Some services list a finer time than they give for one object.
  const time = Math.floor(Number(LastModified) / 1000) * 1000;
  return { kind: 'file', path, size, etag, stamp: `${size} ${etag ?? time}`, modifiedMs: time, changedMs: time };
}
