// Avro files as a tool other than Spark writes them.
import { createWriteStream, mkdirSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { streams } from 'avsc';

let dropped = 0;

/** Like NiFi by default: every field can be null, and the file is written under a hidden name and then renamed. */
export async function dropAvro(
  folder: string,
  types: Record<string, string>,
  records: object[],
  name = `drop ${++dropped} 10:00.avro`,
  namespace?: string,
) {
  const fields = Object.entries(types).map(([field, type]) => ({ name: field, type: ['null', type], default: null }));
  const encoder = new streams.BlockEncoder(
    { type: 'record', name: 'NiFi_ExecuteSQL_Record', ...(namespace && { namespace }), fields },
    {
      writeHeader: 'always',
    },
  );
  mkdirSync(folder, { recursive: true });
  await pipeline(Readable.from(records), encoder, createWriteStream(join(folder, `.${name}`)));
  renameSync(join(folder, `.${name}`), join(folder, name));
  return join(folder, name);
}
