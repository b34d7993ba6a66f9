import { createHash } from 'node:crypto';
import { pipeline } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { DataError } from '../../errors';
import { CHUNK_BYTES, type StoredFile } from '../../places/place';
import { readBytes, readChunks } from '../../places/places';
import { hashJson } from '../../plan/fingerprint';
import type { FoundFile } from './locate';

/** So much of a file is looked at to tell how it is written. */
export const HEAD_BYTES = CHUNK_BYTES;

export interface Head {
  /** Unzipped. */
  readonly bytes: Buffer;
  readonly isWhole: boolean;
  readonly gzip: boolean;
}

export async function headOf(file: FoundFile): Promise<Head> {
  const raw = await firstOf(bytesOf(file, false));
  const gzip = raw.bytes[0] === 0x1f && raw.bytes[1] === 0x8b;
  return { ...(gzip ? await firstOf(bytesOf(file, true)) : raw), gzip };
}

/** The last bytes, as they are stored. */
export function tailOf(file: FoundFile, count: number): Promise<Buffer> {
  const end = file.length ?? file.size;
  return readBytes(file, { start: Math.max(0, end - count), end });
}

export async function* bytesOf(file: FoundFile, gzip: boolean, signal?: AbortSignal): AsyncGenerator<Buffer> {
  const stored = readChunks(file, { end: file.length });
  try {
    for await (const chunk of gzip
      ? pipeline(stored, createGunzip({ chunkSize: HEAD_BYTES }), () => undefined)
      : stored) {
      signal?.throwIfAborted();
      yield chunk as Buffer;
    }
  } catch (cause) {
    const { code, message } = cause as NodeJS.ErrnoException;
    if (!String(code).startsWith('Z_')) throw cause;
    throw new DataError(`${file.name} cannot be unzipped: ${message}.`, { cause });
  }
}

/** Where its place allows: what tells the same bytes at the same path again without a read. It is in users' records. */
export const tagOf = ({ path, stamp, etag }: StoredFile) => etag && hashJson([path, stamp], 32);

export async function sha256Of(file: StoredFile, signal?: AbortSignal): Promise<string> {
  const hash = createHash('sha256');
  for await (const chunk of readChunks(file)) {
    signal?.throwIfAborted();
    hash.update(chunk);
  }
  return hash.digest('hex');
}

async function firstOf(chunks: AsyncIterable<Buffer>): Promise<Omit<Head, 'gzip'>> {
  let bytes = Buffer.alloc(0);
  for await (const chunk of chunks) {
    if (bytes.length >= HEAD_BYTES) return { bytes, isWhole: false };
    bytes = Buffer.concat([bytes, chunk]);
  }
  return { bytes, isWhole: true };
}
