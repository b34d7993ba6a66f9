// Iceberg's metadata names every file by its whole path, so a table can be moved only by rewriting that.
import { readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { deflateRawSync, inflateRawSync } from 'node:zlib';
import { Type } from 'avsc';

const [LONG, TEXT, BYTES] = ['long', 'string', 'bytes'].map((name) => Type.forSchema(name)) as [Type, Type, Type];
const SYNC_BYTES = 16;

/** Rewrites the metadata of a table that now lies in `folder`, to say that it is at `to` and no longer at `from`. */
export function relocate(folder: string, from: string, to: string): void {
  const metadata = join(folder, 'metadata');
  const isManifestList = (name: string) => name.startsWith('snap-');
  const names = readdirSync(metadata).sort((a, b) => Number(isManifestList(a)) - Number(isManifestList(b)));

  function movePaths(records: Buffer): Buffer {
    const at = records.indexOf(from);
    if (at < 0) return records;
    // The text's length stands before it, in two bytes from 64 characters on.
    const start = at - (records[at - 2]! >= 0x80 ? 2 : 1);
    const { value: path, offset } = TEXT.decode(records, start);
    const moved = [records.subarray(0, start), TEXT.toBuffer(path.replace(from, to))];
    if (!path.endsWith('.avro')) return Buffer.concat([...moved, movePaths(records.subarray(offset))]);
    // A manifest's size follows its path, and has changed.
    const size = LONG.toBuffer(statSync(path.replace(from, folder)).size);
    return Buffer.concat([...moved, size, movePaths(records.subarray(LONG.decode(records, offset).offset))]);
  }

  for (const name of names) {
    const bytes = readFileSync(join(metadata, name));
    const moved = name.endsWith('.avro') ? mapBlocks(bytes, movePaths) : bytes.toString().replaceAll(from, to);
    writeFileSync(join(metadata, name), moved);
  }
}

function mapBlocks(avro: Buffer, map: (records: Buffer) => Buffer): Buffer {
  const sync = avro.subarray(-SYNC_BYTES);
  let at = avro.indexOf(sync) + SYNC_BYTES;
  const parts = [avro.subarray(0, at)];
  while (at < avro.length) {
    const count = LONG.decode(avro, at);
    const block = BYTES.decode(avro, count.offset);
    parts.push(LONG.toBuffer(count.value), BYTES.toBuffer(deflateRawSync(map(inflateRawSync(block.value)))), sync);
    at = block.offset + SYNC_BYTES;
  }
  return Buffer.concat(parts);
}
