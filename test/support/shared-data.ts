import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from './cli';

/** A file of the public data sets that lie beside the checkout. Their terms keep them out of it. */
export function sharedData(path: string): string {
  const file = join(process.env.HEADRACE_TEST_DATA ?? join(ROOT, '../shared/data'), path);
  if (!existsSync(file)) throw new Error(`${file} is missing. Set HEADRACE_TEST_DATA to the folder of data sets.`);
  return file;
}
