import { mkdtemp, rm, symlink } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { hasErrorClass, SparkError } from '../connect/spark-error';
import { type DataFrame, Dataset } from '../dataset/dataset';
import type { Plan } from '../dataset/plan';
import { relationOf } from '../dataset/relation';
import type { AnyRow } from '../dataset/value-types';
import { showValue } from '../dataset/values';
import { DataError } from '../errors';
import type { SparkPlatform } from '../platform';
import type { CsvFile } from './inspect';

const OPTIONS = {
  header: 'true',
  // Spark's own escape is a backslash; CSV doubles the quote, and lets a quoted field span lines.
  escape: '"',
  multiLine: 'true',
  mode: 'FAILFAST',
  unescapedQuoteHandling: 'RAISE_ERROR',
  // With any other marker for null, a quoted empty field stays an empty string. A bare empty field is null anyway.
  nullValue: '\0',
  // With pruning, a row that has too few or too many fields passes unnoticed.
  columnPruning: 'false',
};

/** Hands each file to `use` as text columns, and words whatever goes wrong in terms of the user's files. */
export async function withCsvFiles<T>(
  platform: SparkPlatform,
  files: readonly CsvFile[],
  use: (tables: { file: CsvFile; rows: DataFrame }[]) => Promise<T>,
): Promise<T> {
  // Spark takes a path for a pattern, and skips a file whose name starts with _ or a dot. So it is given links.
  const links = await mkdtemp(join(tmpdir(), 'headrace-'));
  let opening: CsvFile | undefined;
  try {
    const tables: Parameters<typeof use>[0] = [];
    for (const [index, file] of files.entries()) {
      opening = file;
      const link = join(links, `${index}.csv`);
      await symlink(file.path, link);
      const plan: Plan = { kind: 'files', format: 'csv', paths: [`file://${link}`], options: OPTIONS };
      tables.push({
        file,
        rows: new Dataset<AnyRow>(relationOf(plan, await platform.engine.schema(plan)), platform.engine),
      });
    }
    opening = undefined;
    return await use(tables);
  } catch (error) {
    if (!(error instanceof SparkError)) throw error;
    // While rows are read, one of the error's causes has the link's path.
    const [, link = ''] = `${error.message} ${String(error.cause)}`.split(`${links}/`);
    throw explain(error, (opening ?? files[Number.parseInt(link)])?.name);
  } finally {
    await rm(links, { recursive: true, force: true });
  }
}

function explain(error: SparkError, name: string | undefined): Error {
  const refuse = (problem: string) => new DataError(`${problem} Nothing was loaded.`, { cause: error });

  if (hasErrorClass(error, 'USER_RAISED_EXCEPTION')) return refuse(error.message.replace(/^\[\w+\] /, ''));
  if (hasErrorClass(error, 'CAST_INVALID_INPUT')) {
    return refuse(
      `${error.message.replace(/^\[\w+\] | Correct the value.*/gs, '')} In --map and --where a file's columns are text: write double(price) > 10.`,
    );
  }
  if (name === undefined) return error;
  if (hasErrorClass(error, 'PATH_NOT_FOUND')) {
    return refuse(`Spark cannot see ${name}. A Spark on another machine cannot load local files.`);
  }
  if (hasErrorClass(error, 'MALFORMED_CSV_RECORD')) {
    return refuse(
      `${name} has a row with more or fewer fields than its header: ${showValue(error.message.replace(/^.*?record: ?/s, ''))}.`,
    );
  }
  if (`${error.message} ${String(error.cause)}`.includes('Unescaped quote')) {
    return refuse(`${name} has a stray quote inside a quoted field. A quote in the text must be doubled.`);
  }
  return refuse(`${name} cannot be read as CSV: ${error.message.split('\n')[0]}`);
}
