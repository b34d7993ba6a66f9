import { basename, extname } from 'node:path';
import type { DataFrame, Dataset } from '../dataset/dataset';
import { DataError } from '../errors';
import { absolutePath, joinPath } from '../places/paths';
import { placeOf, transfer, writeText } from '../places/places';
import { withPartFiles } from '../sources/files/part-files';
import { textOf, type TextOptions } from './text-output';

export interface WriteFileOptions extends TextOptions {
  /** By default that of the path's ending, or with no known ending Parquet. */
  readonly format?: 'parquet' | 'csv' | 'tsv' | 'json' | 'jsonl';
  /** Of Parquet: whether the dataset has just one file. The other formats always do, and so does one on S3. */
  readonly singleFile?: boolean;
}

/**
 * Writes a Parquet dataset, or one file of CSV, TSV or JSON, in place of an earlier one, on disk or at `s3://`. The rows
 * keep their order.
 */
export async function writeToFile(rows: Dataset<unknown>, path: string, options: WriteFileOptions = {}): Promise<void> {
  const { format = /^\.(csv|tsv|json|jsonl)$/i.exec(extname(path))?.[1]?.toLowerCase() ?? 'parquet' } = options;
  if (format === 'parquet') return writeParquet(rows, absolutePath(path), options);
  if (format !== 'csv' && format !== 'tsv' && format !== 'json' && format !== 'jsonl') {
    throw new DataError(`A file's format is parquet, csv, tsv, json or jsonl, not ${JSON.stringify(format)}.`);
  }
  return writeText(path, textOf(rows as DataFrame, format, options));
}

const PART = /^part-.*\.parquet$/;
const BESIDE_PARTS = /^(_SUCCESS|\..*\.crc|\.DS_Store)$/;

async function writeParquet(rows: Dataset<unknown>, path: string, { singleFile }: WriteFileOptions): Promise<void> {
  const { replaceFolder } = placeOf(path);
  if (replaceFolder) {
    return replaceFolder(path, async (draft) => {
      await partsToReplace(path);
      await writeParts(singleFile ? rows.coalesce(1) : rows, draft);
    });
  }
  // Here only a file can be replaced in one step. So the dataset has just one, which keeps its name.
  const [name = 'part-00000.parquet', ...others] = await partsToReplace(path);
  if (others.length > 0) {
    throw new DataError(
      `${path} is a dataset of ${others.length + 1} files, which cannot be replaced in one step there. Remove it, or name a new folder.`,
    );
  }
  return writeParts(rows.coalesce(1), path, name);
}

function writeParts({ engine, relation }: Dataset<unknown>, folder: string, onlyName?: string): Promise<void> {
  const unsplit = engine.with({ conf: onlyName === undefined ? {} : { 'spark.sql.files.maxRecordsPerFile': '0' } });
  return withPartFiles(unsplit, relation.plan, { format: 'parquet', near: `${folder}-` }, async (parts) => {
    for (const part of parts) await transfer('move', part, joinPath(folder, onlyName ?? basename(part.path)));
    await writeText(joinPath(folder, '_SUCCESS'), '');
  });
}

/** The names of the parts of the dataset that is there. Anything else is refused. */
async function partsToReplace(path: string): Promise<string[]> {
  const place = placeOf(path);
  const refusal = (name: string) =>
    new DataError(
      `${path} would be replaced, and ${name} is no part of a Parquet dataset. Name a new or an empty folder.`,
    );
  if (((await place.stat(path))?.kind ?? 'folder') !== 'folder') throw refusal(basename(path));
  const parts: string[] = [];
  for await (const entry of place.list(path)) {
    const name = basename(entry.path);
    if (PART.test(name)) parts.push(name);
    else if (!BESIDE_PARTS.test(name)) throw refusal(name);
  }
  return parts;
}
