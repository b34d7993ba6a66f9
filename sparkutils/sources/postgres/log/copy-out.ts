// A query's rows as a stream, so that only so many are in memory as a piece of the network holds.
import type { Client } from 'pg';
import { to as copyTo } from 'pg-copy-streams';
import { DataError } from '../../../errors';

/** A row goes to Spark in one message. */
const MAX_ROW_MB = 32;

const ESCAPED: Partial<Record<string, string>> = { b: '\b', f: '\f', n: '\n', r: '\r', t: '\t', v: '\v' };

/** Each value is as its type prints it, just as in the log. */
export async function* textRowsOf(client: Client, query: string): AsyncGenerator<(string | null)[][]> {
  const rest = new Pieces();
  for await (const piece of piecesOf(client, `COPY (${query}) TO STDOUT`)) {
    const end = piece.lastIndexOf('\n');
    if (end >= 0) {
      const lines = rest.take(piece.subarray(0, end)).toString().split('\n');
      yield lines.map((line) => (line.includes('\\') ? line.split('\t').map(unescaped) : line.split('\t')));
    }
    rest.add(piece.subarray(end + 1));
  }
}

const unescaped = (value: string) =>
  value === '\\N' ? null : value.replace(/\\(.)/gs, (_, letter: string) => ESCAPED[letter] ?? letter);

/** The binary format starts with a signature and two empty fields, and each row with its number of values and a length. */
const [HEADER_BYTES, ROW_HEADER_BYTES] = [19, 6];

/** Of a query with one column of bytes that is never null. */
export async function* bytesOf(client: Client, query: string): AsyncGenerator<Buffer[]> {
  const rest = new Pieces();
  let [start, needed] = [HEADER_BYTES, HEADER_BYTES];
  for await (const piece of piecesOf(client, `COPY (${query}) TO STDOUT (FORMAT binary)`)) {
    if (rest.bytes + piece.length < needed) {
      rest.add(piece);
      continue;
    }
    const bytes = rest.take(piece);
    const values: Buffer[] = [];
    for (;;) {
      const isSized = start + ROW_HEADER_BYTES <= bytes.length;
      needed = ROW_HEADER_BYTES + (isSized ? bytes.readInt32BE(start + 2) : 0);
      if (start + needed > bytes.length) break;
      values.push(bytes.subarray(start + ROW_HEADER_BYTES, (start += needed)));
    }
    rest.add(bytes.subarray(start));
    start = 0;
    yield values;
  }
}

const piecesOf = (client: Client, statement: string): AsyncIterable<Buffer> => client.query(copyTo(statement));

/** The start of a row whose end has not come yet. */
class Pieces {
  bytes = 0;
  private pieces: Buffer[] = [];

  add(piece: Buffer): void {
    this.pieces.push(piece);
    if ((this.bytes += piece.length) <= MAX_ROW_MB * 2 ** 20) return;
    throw new DataError(`A row can have up to ${MAX_ROW_MB} MB as text, and one has more.`);
  }

  take(last: Buffer): Buffer {
    const whole = Buffer.concat([...this.pieces, last]);
    [this.pieces, this.bytes] = [[], 0];
    return whole;
  }
}
