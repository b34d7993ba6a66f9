import type { FileOptions, Schema } from 'headrace';
import { testPlatform } from 'headrace/testing';
import { locate } from '../../sparkutils/sources/files/locate';
import { withFiles } from '../../sparkutils/sources/files/read';
import { files, rowsOfFiles } from '../../sparkutils/sources/files/source';

/** The rows of some files, what was assumed, and whether Spark read them as they are. */
export async function readFiles(path: string, columns: Schema, options: FileOptions = {}, { engine } = testPlatform()) {
  const source = files(path, { columns, ...options });
  const request = { files: (await locate([path])).found, target: { fields: source.fields, options, samples: true } };
  return withFiles(engine, [request], async ([read]) => ({
    rows: await rowsOfFiles(source, engine, read!.rows).collect(),
    notices: read!.notices.map(({ text }) => text),
    direct: !JSON.stringify(read!.rows, (_, value) => (typeof value === 'bigint' ? '' : value)).includes(
      '"format":"json"',
    ),
  }));
}
