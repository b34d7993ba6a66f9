// Writing a table's rows into a staging folder.
import { randomBytes } from 'node:crypto';
import { mkdir, open, readdir, rename, rm } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { concat, refusing, text, when } from '../../convert/sql';
import { DataError } from '../../errors';
import type { Plan } from '../../plan/plan';
import type { Engine } from '../../spark/engine';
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

/** Spark writes into a hidden folder, and each file is then renamed into sight. */
async function writeFiles(engine: Engine, rows: Plan, folder: string): Promise<number> {
  await mkdir(folder, { recursive: true });
  const remove = (name: string) => rm(join(folder, name), { recursive: true, force: true });
  // What an attempt that was killed has left.
  for (const name of await readdir(folder)) if (name.startsWith(DRAFT)) await remove(name);

  const id = `${new Date().toISOString().replace(/[-:.]/g, '')}-${randomBytes(3).toString('hex')}`;
  const draft = resolve(folder, `${DRAFT}${id}`);
  try {
    await engine.writeFiles(rows, 'avro', `file:${draft}`);
    const parts = (await readdir(draft).catch(() => [])).filter((name) => name.endsWith('.avro'));
    if (parts.length === 0) {
      throw new DataError(`Spark cannot see ${folder}. Its machine and the worker's must share it.`);
    }
    for (const [index, part] of parts.entries()) {
      const file = await open(join(draft, part));
      await file.sync().finally(() => file.close());
      await rename(join(draft, part), join(folder, `${id}-${index}.avro`));
    }
    return parts.length;
  } finally {
    await remove(`${DRAFT}${id}`);
  }
}
