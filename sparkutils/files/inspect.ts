import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import { resolve } from 'node:path';
import { DataError } from '../errors';

export interface CsvFile {
  /** As the user gave it. */
  readonly name: string;
  readonly path: string;
  readonly sha256: string;
}

/** Hashes a CSV file, and on the way refuses what Spark would misread without a word. */
export async function inspectCsv(name: string, signal?: AbortSignal): Promise<CsvFile> {
  const path = resolve(name);
  const info = await stat(path).catch(() => undefined);
  if (!info?.isFile()) throw new DataError(info ? `${name} is not a file.` : `There is no file ${name}.`);

  const hash = createHash('sha256');
  const decoder = new TextDecoder('utf-8', { fatal: true });
  const quotes = new QuoteTracker();
  let length = 0;
  const read = (chunk?: Buffer) => {
    const text = decode(decoder, chunk);
    if (text === undefined || text.includes('\0'))
      throw new DataError(`${name} is not UTF-8 text. Save it as "CSV UTF-8" and load it again.`);
    length += text.trim().length;
    quotes.read(text);
  };
  for await (const chunk of createReadStream(path, { signal, highWaterMark: 2 ** 20 })) {
    hash.update(chunk as Buffer);
    read(chunk as Buffer);
  }
  read();

  if (length === 0) throw new DataError(`${name} is empty. It needs at least a header.`);
  if (quotes.open)
    throw new DataError(
      `${name} has a quoted field that never ends. Close the quote, or double a quote that is part of the text.`,
    );
  return { name, path, sha256: hash.digest('hex') };
}

function decode(decoder: InstanceType<typeof TextDecoder>, chunk: Buffer | undefined): string | undefined {
  try {
    return decoder.decode(chunk, { stream: chunk !== undefined });
  } catch {
    return undefined;
  }
}

/** Follows quoted fields through a file. Given one that never ends, Spark takes all later rows for its text. */
class QuoteTracker {
  open = false;
  private previous = '\n';
  /** Whether the previous character ended a quoted field; if a quote follows, the two were an escaped quote. */
  private justClosed = false;

  read(text: string): void {
    let last = -1;
    for (let at = text.indexOf('"'); at >= 0; last = at, at = text.indexOf('"', at + 1)) {
      const reopens = this.justClosed && at === last + 1;
      this.justClosed = this.open;
      this.open = !this.open && (reopens || ',\r\n'.includes(text[at - 1] ?? this.previous));
    }
    if (last < text.length - 1) this.justClosed = false;
    this.previous = text.at(-1) ?? this.previous;
  }
}
