// Writing a table's rows into a staging folder.
import { randomBytes } from 'node:crypto';
import { basename } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { concat, refusing, text, when } from '../../convert/sql';
import { joinPath } from '../../places/paths';
import { placeOf, transfer } from '../../places/places';
import type { Plan } from '../../plan/plan';
import type { Engine } from '../../spark/engine';
import { withPartFiles } from '../files/part-files';
import { messagesOf } from '../files/read-errors';
import { AS_TEXT, toAvroName } from '../staging/avro-names';
import type { StagingFolder } from '../staging/staging-folder';
import { conversionOf, type Taken } from './columns';

const NEEDS_TEXT = 'A value can be written only as text.';

/**
 * It returns the number of files. If a value does not fit its declared type, the rows are read again and such columns
 * written as text, so that the folder's reader quarantines that record with the value as the source has it.
 */
export async function writeAvroFiles(
  engine: Engine,
  input: Plan,
  taken: readonly Taken[],
  folder: StagingFolder,
  source: string,
): Promise<number> {
  const write = (asText: boolean) => {
    const cells = taken.map(({ column, field, isDeclared }) => {
      const isText = asText && isDeclared && column.spelt !== undefined;
      const conversion = isText ? undefined : conversionOf(column, field, folder.origin(source, true));
      const value = conversion?.value ?? column.spelt?.value ?? column.raw;
      const advice = ' Declare the column: as text it takes any value, and as another type it quarantines such rows.';
      const errorText =
        conversion && (isDeclared ? text(NEEDS_TEXT) : concat(`${source}: `, conversion.errorText, advice));
      const isBad = conversion?.isBad(value);
      return {
        name: toAvroName(field.name) + (isText ? AS_TEXT : ''),
        value,
        cases: isBad && errorText ? [isBad, errorText] : [],
      };
    });
    const cases = cells.flatMap((cell) => cell.cases);
    const sound = cases.length > 0 ? refusing(input, when(...cases)) : input;
    const columns = cells.map(({ name, value }) => ({ name, value }));
    return writeFiles(engine, { kind: 'project', input: sound, columns }, folder.path);
  };
  return write(false).catch((error: unknown) => {
    if (messagesOf(error).includes(NEEDS_TEXT)) return write(true);
    throw error;
  });
}

const DRAFT = '.capture-';

async function writeFiles(engine: Engine, rows: Plan, folder: string): Promise<number> {
  const place = placeOf(folder);
  // What an attempt that was killed has left.
  for await (const { path } of place.list(folder)) if (basename(path).startsWith(DRAFT)) await place.removeFolder(path);

  const id = `${new Date().toISOString().replace(/[-:.]/g, '')}-${randomBytes(3).toString('hex')}`;
  return withPartFiles(engine, rows, { format: 'avro', near: joinPath(folder, DRAFT) }, async (parts) => {
    for (const [index, part] of parts.entries()) await transfer('move', part, joinPath(folder, `${id}-${index}.avro`));
    // Records are ordered by the times of their files, so the next capture's must have a later one.
    await sleep(place.tickMs);
    return parts.length;
  });
}
