import type { Schema, Type } from 'avsc';
import { readChunks } from '../../places/places';
import type { StoredFile } from '../../places/place';

export interface AvroHeader {
  readonly bytes: Buffer;
  readonly schema: string;
  /** The header and each block end with it. */
  readonly marker: Buffer;
}

export const AVRO_MAGIC = 'Obj\x01';

const HEADER = {
  type: 'record',
  name: 'Header',
  fields: [
    { name: 'magic', type: { type: 'fixed', name: 'Magic', size: AVRO_MAGIC.length } },
    { name: 'meta', type: { type: 'map', values: 'bytes' } },
    { name: 'sync', type: { type: 'fixed', name: 'Sync', size: 16 } },
  ],
};

let headerType: Promise<Type> | undefined;

/** Undefined if the file ends before its header does. */
export async function avroHeaderOf(file: StoredFile): Promise<AvroHeader | undefined> {
  const type = await (headerType ??= import('avsc').then((avro) => avro.Type.forSchema(HEADER as Schema)));
  let start = Buffer.alloc(0);
  for await (const chunk of readChunks(file)) {
    start = Buffer.concat([start, chunk]);
    const decoded = type.decode(start);
    if (decoded.offset < 0) continue;
    const { meta, sync } = decoded.value as { meta: Record<string, Buffer>; sync: Buffer };
    return { bytes: start.subarray(0, decoded.offset), schema: String(meta['avro.schema']), marker: sync };
  }
  return undefined;
}
