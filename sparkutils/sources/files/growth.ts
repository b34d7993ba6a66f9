// Telling that a file starts with the rows that it had when it was read before.
import { createHash } from 'node:crypto';
import type { FileRecord, Rows } from './records';

/** Some rows, as they are written. The digest is in users' records, so how it is made is a stored format. */
export interface RowsDigest {
  readonly count: number;
  readonly digest: string;
}

export class Digester {
  private readonly hash = createHash('sha256');
  private count = 0;

  add({ fields }: FileRecord): void {
    // In JSON, a later object with a new key gives all rows another field.
    this.hash.update(JSON.stringify(fields.slice(0, fields.findLastIndex((field) => field !== null) + 1)));
    this.count++;
  }

  get sofar(): RowsDigest {
    return { count: this.count, digest: this.hash.copy().digest('hex') };
  }
}

/** The digest of all rows, and how many at their start are among the `earlier` ones. */
export async function digestRows(rows: Rows, earlier: readonly RowsDigest[] = []) {
  const counts = new Set(earlier.map(({ count }) => count));
  const digester = new Digester();
  let [count, known] = [0, 0];
  for await (const batch of rows()) {
    for (const row of batch) {
      digester.add(row);
      const digest = counts.has(++count) && digester.sofar.digest;
      if (digest && earlier.some((each) => each.digest === digest)) known = count;
    }
  }
  return { all: digester.sofar, known };
}

/** The rows after the first `count`. All of them pass the digester. */
export async function* rowsAfter(rows: Rows, count: number, digester: Digester): ReturnType<Rows> {
  let left = count;
  for await (const batch of rows()) {
    for (const row of batch) digester.add(row);
    yield batch.slice(left);
    left = Math.max(0, left - batch.length);
  }
}
