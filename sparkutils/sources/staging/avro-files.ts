// Which files of a staging folder are ready to be read.
import { open, readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { DataError } from '../../errors';
import { isFromNifi, NIFI_FILE_NAME } from './nifi';

const MAGIC = Buffer.from('Obj\x01', 'latin1');

/** Tools write under a name that starts with a dot or _, or has another ending, and then rename. */
export async function listAvroFiles(folder: string): Promise<string[]> {
  const entries = await readdir(folder, { withFileTypes: true }).catch((cause: unknown) => {
    const { code, message } = cause as NodeJS.ErrnoException;
    const problem = code === 'ENOENT' ? 'does not exist' : `cannot be read: ${message.split(',')[0]}`;
    throw new DataError(`The staging folder ${folder} ${problem}.`, { cause });
  });
  const names: string[] = [];
  for (const { name } of entries.filter((entry) => !entry.isDirectory())) {
    if (/^[^._].*\.avro$/is.test(name) || (await isNifis(folder, name))) names.push(name);
  }
  return names.sort();
}

/** Another tool may be writing under such a name, and be about to rename the file. */
async function isNifis(folder: string, name: string): Promise<boolean> {
  if (!NIFI_FILE_NAME.test(name)) return false;
  try {
    return isFromNifi(await schemaOfWhole(folder, name));
  } catch (error) {
    if (error instanceof DataError || (error as NodeJS.ErrnoException).code === 'ENOENT') return false;
    throw error;
  }
}

/**
 * A file's schema as it is written there, or undefined if the file is cut short. The header and every block end with
 * the same marker, so a file that ends with anything else is still being written.
 */
export async function schemaOfWhole(folder: string, name: string): Promise<string | undefined> {
  const path = join(folder, name);
  const file = await open(path);
  const bytesAt = async (position: number, length: number) => {
    const { buffer, bytesRead } = await file.read(Buffer.alloc(length), 0, length, position);
    return buffer.subarray(0, bytesRead);
  };
  try {
    const start = await bytesAt(0, MAGIC.length);
    if (!start.equals(MAGIC.subarray(0, start.length))) {
      throw new DataError(`${path} is not an Avro file. Take it out of the folder.`);
    }
    const { extractFileHeader } = await import('avsc');
    const header = extractFileHeader(path, { decode: false }) as { meta: Record<string, Buffer>; sync: Buffer } | null;
    const { size } = await file.stat();
    const isWhole = header?.sync.equals(await bytesAt(size - header.sync.length, header.sync.length));
    return isWhole ? String(header?.meta['avro.schema']) : undefined;
  } finally {
    await file.close();
  }
}
