import { createReadStream } from 'node:fs';
import { pipeline } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { DataError } from '../errors';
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

export async function* bytesOf({ name, path }: FoundFile, gzip: boolean, signal?: AbortSignal): AsyncGenerator<Buffer> {
  const stored = createReadStream(path, { highWaterMark: HEAD_BYTES });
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
