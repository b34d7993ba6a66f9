// From a file of Parquet or Avro to a plan.
import { DataError, hasErrorClass, SparkError } from '../../errors';
import { readChunks } from '../../places/places';
import type { Plan } from '../../plan/plan';
import type { Engine } from '../../spark/engine';
import { AVRO_MAGIC, avroHeaderOf } from './avro-header';
import { type Head, tailOf } from './bytes';
import type { Handover } from './handover';
import type { FoundFile } from './locate';
import { withTimestamps } from './nanoseconds';
import type { Opened } from './open-text';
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
    start === AVRO_MAGIC
      ? 'avro'
      : /^PAR1[^\p{L}\p{N} ,;|_\t\r\n-]/u.test(bytes.toString('latin1', 0, 5))
        ? 'parquet'
        : undefined;
  const named = options.format ?? marked ?? /\.(parquet|avro)$/i.exec(name)?.[1]?.toLowerCase();
  const format = start === 'PK\x03\x04' ? 'xlsx' : named === 'parquet' || named === 'avro' ? named : undefined;
  if (format && gzip) throw new DataError(`${name} is ${format} inside gzip. Unzip it first.`);
  return format;
}

export async function openBinary(engine: Engine, file: FoundFile, format: Format, handover: Handover): Promise<Opened> {
  const known = format === 'avro' ? file.earlier?.bytes : undefined;
  const uri = await (known === undefined
    ? handover.link(file, `.${format}`)
    : handover.write(file.name, '.avro', newBlocksOf(file, known)));

  const describe = async (plan: Plan) => ({ plan, columns: await engine.schema(plan) });
  const read = (options = {}) => describe({ kind: 'files', format, paths: [uri], options });
  const { plan, columns } = await read()
    .catch(async (error: unknown) => {
      if (!messagesOf(error).includes('TIMESTAMP(NANOS')) throw error;
      const longs = await read({ nanosAsLong: 'true' });
      return describe(await withTimestamps(file, longs.plan, longs.columns));
    })
    .catch((error: unknown) => {
      const isOfFile = error instanceof SparkError && !hasErrorClass(error, 'UNREACHABLE', 'SILENT', 'TLS');
      throw isOfFile ? explain(error, { name: file.name, uri }) : error;
    });
  return { scan: { kind: 'typed', plan, columns }, header: columns.map(({ name }) => name), notices: [] };
}

/** A file of Avro with only the blocks that follow the `known` bytes. */
async function* newBlocksOf(file: FoundFile, known: number): AsyncGenerator<Buffer> {
  const header = await avroHeaderOf(file);
  if (!header?.marker.equals(await tailOf({ ...file, length: known }, header.marker.length))) {
    throw new DataError(`${file.name} has grown since it was loaded, and was not whole then. Load it with --replace.`);
  }
  yield header.bytes;
  yield* readChunks(file, { start: known });
}
