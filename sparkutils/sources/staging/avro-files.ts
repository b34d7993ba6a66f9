// Which files of a staging folder are ready to be read.
import { basename } from 'node:path';
import { DataError } from '../../errors';
import { joinPath } from '../../places/paths';
import { inBatches } from '../../places/batches';
import { AccessError, type StoredFile } from '../../places/place';
import { placeOf, readBytes, requireFile } from '../../places/places';
import { AVRO_MAGIC, avroHeaderOf } from '../files/avro-header';
import { isFromNifi, NIFI_FILE_NAME } from './nifi';

export type StagedFile = StoredFile & { readonly name: string };

const AVRO_FILE_NAME = /^[^._].*\.avro$/is;

/**
 * Tools write under a name that starts with a dot or _, or has another ending, and then rename. It is undefined if
 * nothing at all is there, in a place where that is what an empty folder looks like.
 */
export async function listAvroFiles(
  folder: string,
  isWanted: (file: StoredFile) => boolean = () => true,
): Promise<StagedFile[] | undefined> {
  const place = placeOf(folder);
  if (!(await place.stat(joinPath(folder, '')))) {
    if (place.keepsEmptyFolders) throw new DataError(`The staging folder ${folder} does not exist.`);
    return undefined;
  }
  const files: StagedFile[] = [];
  for await (const entry of place.list(folder)) {
    const name = basename(entry.path);
    const isNamedAvro = AVRO_FILE_NAME.test(name);
    const file = entry.kind === 'other' && isNamedAvro ? await requireFile(entry.path) : entry;
    if (file.kind === 'file' && (isNamedAvro || NIFI_FILE_NAME.test(name)) && isWanted(file)) {
      files.push({ ...file, name });
    }
  }
  const ready = await inBatches(files, async (file) =>
    AVRO_FILE_NAME.test(file.name) || (await isNifis(file)) ? [file] : [],
  );
  return ready.flat().sort((a, b) => (a.name < b.name ? -1 : 1));
}

/** Another tool may be writing under such a name, and be about to rename the file. */
async function isNifis(file: StoredFile): Promise<boolean> {
  try {
    return isFromNifi(await schemaOfWhole(file));
  } catch (error) {
    if (error instanceof DataError && !(error instanceof AccessError)) return false;
    throw error;
  }
}

/**
 * A file's schema as it is written there, or undefined if the file is cut short. The header and every block end with
 * the same marker, so a file that ends with anything else is still being written.
 */
export async function schemaOfWhole(file: StoredFile): Promise<string | undefined> {
  if (!AVRO_MAGIC.startsWith((await readBytes(file, { end: AVRO_MAGIC.length })).toString('latin1'))) {
    throw new DataError(`${file.path} is not an Avro file. Take it out of the folder.`);
  }
  const header = await avroHeaderOf(file);
  if (!header || file.size < header.bytes.length) return undefined;
  const end = await readBytes(file, { start: file.size - header.marker.length, end: file.size });
  return header.marker.equals(end) ? header.schema : undefined;
}
