import { createReadStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import { pipeline } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { createGunzip } from 'node:zlib';
import { DataError } from '../../errors';
import type { FoundFile } from './locate';

/** So much of a file is looked at to tell how it is written. */
export const HEAD_BYTES = 2 ** 18;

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
export async function tailOf({ path, length }: FoundFile, count: number): Promise<Buffer> {
  const size = length ?? (await stat(path)).size;
  return buffer(createReadStream(path, { start: Math.max(0, size - count), end: Math.max(0, size - 1) }));
}

export async function* bytesOf(file: FoundFile, gzip: boolean, signal?: AbortSignal): AsyncGenerator<Buffer> {
  const { name, path, length = Infinity } = file;
  const stored = createReadStream(path, { highWaterMark: HEAD_BYTES, end: length - 1 });
  try {
    for await (const chunk of gzip
      ? pipeline(stored, createGunzip({ chunkSize: HEAD_BYTES }), () => undefined)
      : stored) {
      signal?.throwIfAborted();
      yield chunk as Buffer;
    }
  } catch (cause) {
    signal?.throwIfAborted();
    throw new DataError(`${name} cannot be ${gzip ? 'unzipped' : 'read'}: ${(cause as Error).message}.`, { cause });
  }
}

async function firstOf(chunks: AsyncIterable<Buffer>): Promise<Omit<Head, 'gzip'>> {
  let bytes = Buffer.alloc(0);
  for await (const chunk of chunks) {
    if (bytes.length >= HEAD_BYTES) return { bytes, isWhole: false };
    bytes = Buffer.concat([bytes, chunk]);
  }
  return { bytes, isWhole: true };
}
