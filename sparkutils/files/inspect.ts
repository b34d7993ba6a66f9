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
  const scanner = new Scanner();
  let length = 0;
  const read = (chunk?: Buffer) => {
    const text = decode(decoder, chunk);
    if (text === undefined || text.includes('\0')) {
      throw new DataError(`${name} is not UTF-8 text. Save it as "CSV UTF-8" and load it again.`);
    }
    length += text.trim().length;
    scanner.read(text, chunk === undefined);
  };
  for await (const chunk of createReadStream(path, { signal, highWaterMark: 2 ** 20 })) {
    hash.update(chunk as Buffer);
    read(chunk as Buffer);
  }
  read();

  if (length === 0) throw new DataError(`${name} is empty. It needs at least a header.`);
  // Spark would take all later rows for that field's text.
  if (scanner.inQuotes) {
    throw new DataError(
      `${name} has a quoted field that never ends. Close the quote, or double a quote that is part of the text.`,
    );
  }
  // Spark goes by the first line's end, and would leave a carriage return in the last column of other lines.
  if (scanner.lineEnds.size > 1) {
    throw new DataError(`${name} mixes kinds of line end. Save it with one kind throughout.`);
  }
  return { name, path, sha256: hash.digest('hex') };
}

function decode(decoder: InstanceType<typeof TextDecoder>, chunk: Buffer | undefined): string | undefined {
  try {
    return decoder.decode(chunk, { stream: chunk !== undefined });
  } catch {
    return undefined;
  }
}

/** Follows quoted fields through a file, and notes the line ends outside them. */
class Scanner {
  inQuotes = false;
  readonly lineEnds = new Set<string>();

  private previous = '\n';
  /** Whether the previous character ended a quoted field; if a quote follows, the two were an escaped quote. */
  private justClosed = false;
  /** A carriage return at the end of a chunk, until it is known whether a line feed follows. */
  private held = '';

  read(chunk: string, isLast: boolean): void {
    const whole = this.held + chunk;
    this.held = !isLast && whole.endsWith('\r') ? '\r' : '';
    const text = whole.slice(0, whole.length - this.held.length);

    let end = 0;
    for (const { 0: mark, index } of text.matchAll(/"|\r\n?|\n/g)) {
      const reopens = this.justClosed && index === end;
      this.justClosed = mark === '"' && this.inQuotes;
      if (mark === '"') {
        this.inQuotes = !this.inQuotes && (reopens || ',\r\n'.includes(text[index - 1] ?? this.previous));
      } else if (!this.inQuotes) this.lineEnds.add(mark);
      end = index + mark.length;
    }
    if (end < text.length) this.justClosed = false;
    this.previous = text.at(-1) ?? this.previous;
  }
}
