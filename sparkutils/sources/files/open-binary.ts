// From a file of Parquet or Avro to a plan.
import { createReadStream, createWriteStream } from 'node:fs';
import { symlink, writeFile } from 'node:fs/promises';
import { pipeline } from 'node:stream/promises';
import { DataError, hasErrorClass, SparkError } from '../../errors';
import type { Plan } from '../../plan/plan';
import type { Engine } from '../../spark/engine';
import { type Head, tailOf } from './bytes';
import type { FoundFile } from './locate';
import { withTimestamps } from './nanoseconds';
import type { Opened, Opening } from './open-text';
import type { FileOptions } from './options';
import { explain, messagesOf } from './read-errors';

type Format = 'parquet' | 'avro';

/** Undefined for text. */
export function formatOf(
  { name }: FoundFile,
  { bytes, gzip }: Head,
  options: FileOptions,
): Format | 'xlsx' | undefined {
  const start = bytes.toString('latin1', 0, 4);
  if (start === '\xd0\xcf\x11\xe0') {
    throw new DataError(`${name} is a workbook in the old format, or has a password. Save it as .xlsx or CSV.`);
  }
  const marked =
    start === 'Obj\x01'
      ? 'avro'
      : /^PAR1[^\p{L}\p{N} ,;|_\t\r\n-]/u.test(bytes.toString('latin1', 0, 5))
        ? 'parquet'
        : undefined;
  const named = options.format ?? marked ?? /\.(parquet|avro)$/i.exec(name)?.[1]?.toLowerCase();
  const format = start === 'PK\x03\x04' ? 'xlsx' : named === 'parquet' || named === 'avro' ? named : undefined;
  if (format && gzip) throw new DataError(`${name} is ${format} inside gzip. Unzip it first.`);
  return format;
}

export async function openBinary(engine: Engine, file: FoundFile, format: Format, { stem }: Opening): Promise<Opened> {
  const link = `${stem}.${format}`;
  const known = format === 'avro' ? file.earlier?.bytes : undefined;
  await (known === undefined ? symlink(file.path, link) : copyNewBlocks(file, known, link));

  const describe = async (plan: Plan) => ({ plan, columns: await engine.schema(plan) });
  const read = (options = {}) => describe({ kind: 'files', format, paths: [`file://${link}`], options });
  const { plan, columns } = await read()
    .catch(async (error: unknown) => {
      if (!messagesOf(error).includes('TIMESTAMP(NANOS')) throw error;
      const longs = await read({ nanosAsLong: 'true' });
      return describe(await withTimestamps(file.path, longs.plan, longs.columns));
    })
    .catch((error: unknown) => {
      const isOfFile = error instanceof SparkError && !hasErrorClass(error, 'UNREACHABLE', 'SILENT', 'TLS');
      throw isOfFile ? explain(error, file.name) : error;
    });
  return { scan: { kind: 'typed', plan, columns }, header: columns.map(({ name }) => name), notices: [] };
}

/** Avro's header and each of its blocks end with the same marker. */
async function copyNewBlocks(file: FoundFile, known: number, path: string): Promise<void> {
  const marker = await tailOf({ ...file, length: known }, 16);
  const { extractFileHeader } = await import('avsc');
  const header = extractFileHeader(file.path, { decode: false }) as { toBuffer(): Buffer; sync: Buffer } | null;
  if (!header?.sync.equals(marker)) {
    throw new DataError(`${file.name} has grown since it was loaded, and was not whole then. Load it with --replace.`);
  }
  await writeFile(path, header.toBuffer());
  await pipeline(createReadStream(file.path, { start: known }), createWriteStream(path, { flags: 'a' }));
}
