import { existsSync } from 'node:fs';
import { mkdir, readdir, rename, rm, stat, writeFile } from 'node:fs/promises';
import { basename, dirname, extname, join, resolve } from 'node:path';
import { withDraft, writeText } from '../atomic-file';
import type { DataFrame, Dataset } from '../dataset/dataset';
import { DataError, hasErrorClass } from '../errors';
import { textOf, type TextOptions } from './text-output';

export interface WriteFileOptions extends TextOptions {
  /** By default that of the path's ending, or with no known ending Parquet. */
  readonly format?: 'parquet' | 'csv' | 'tsv' | 'json' | 'jsonl';
  /** Of Parquet: whether the dataset has just one file. The other formats always do. */
  readonly singleFile?: boolean;
}

/** Writes a Parquet dataset, or one file of CSV, TSV or JSON, in place of an earlier one. The rows keep their order. */
export async function writeToFile(rows: Dataset<unknown>, path: string, options: WriteFileOptions = {}): Promise<void> {
  const { format = /^\.(csv|tsv|json|jsonl)$/i.exec(extname(path))?.[1]?.toLowerCase() ?? 'parquet' } = options;
  if (format === 'parquet') return writeParquet(options.singleFile ? rows.coalesce(1) : rows, resolve(path));
  if (format !== 'csv' && format !== 'tsv' && format !== 'json' && format !== 'jsonl') {
    throw new DataError(`A file's format is parquet, csv, tsv, json or jsonl, not ${JSON.stringify(format)}.`);
  }
  return writeText(path, textOf(rows as DataFrame, format, options));
}

const OF_A_DATASET = /^(part-.*\.parquet|_SUCCESS|\..*\.crc|\.DS_Store)$/;

function writeParquet({ engine, relation }: Dataset<unknown>, path: string): Promise<void> {
  const previous = join(dirname(path), `.${basename(path)}.previous`);
  return withDraft(path, async (draft) => {
    // A process has died between the two renames below.
    if (existsSync(previous) && !existsSync(path)) await rename(previous, path);
    await requireReplaceable(path);

    // A Spark on another machine would write to its own disk, and report success.
    await mkdir(draft);
    await writeFile(join(draft, 'probe'), '');
    const probe = `file:${join(draft, 'probe').replace(/[\\*?[\]{}]/g, '\\$&')}`;
    await engine.schema({ kind: 'files', format: 'text', paths: [probe], options: {} }).catch((cause: unknown) => {
      if (!hasErrorClass(cause, 'PATH_NOT_FOUND')) throw cause;
      throw new DataError(
        `Spark cannot see ${dirname(path)}. A Spark on another machine cannot write Parquet to a local path.`,
        { cause },
      );
    });

    const written = join(draft, 'rows');
    await engine.writeFiles(relation.plan, 'parquet', `file:${written}`);
    for (const name of await readdir(written)) if (name.endsWith('.crc')) await rm(join(written, name));

    await rm(previous, { recursive: true, force: true });
    if (existsSync(path)) await rename(path, previous);
    await rename(written, path);
    await rm(previous, { recursive: true, force: true });
  });
}

async function requireReplaceable(path: string): Promise<void> {
  const info = await stat(path).catch(() => undefined);
  if (!info) return;
  const unexpected = info.isDirectory()
    ? (await readdir(path)).find((name) => !OF_A_DATASET.test(name))
    : basename(path);
  if (unexpected === undefined) return;
  throw new DataError(
    `${path} would be replaced, and ${unexpected} is no part of a Parquet dataset. Name a new or an empty folder.`,
  );
}
