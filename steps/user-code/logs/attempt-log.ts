import { stripVTControlCharacters } from 'node:util';
import type { LogLine, LogSource } from '../../../records/logs';
import type { Mask } from './secrets';

/** An attempt's log keeps so much from its start, and so many lines from its end. */
const [MAX_BYTES, LAST_LINES] = [5_000_000, 100];
const MAX_LINE = 16_000;

/** What a line costs besides its text, so that empty ones count too. */
const LINE_BYTES = 50;

const SAVE_EVERY_MS = 250;
const MAX_BATCH_BYTES = 200_000;

/** Turns one attempt's output into lines, masks them, and saves them in batches, within a limit. */
export class AttemptLog {
  private readonly unfinished = new Map<LogSource, string>();
  private batch: LogLine[] = [];
  private last: LogLine[] = [];
  private bytes = 0;
  private savedBytes = 0;
  private overLimit = 0;
  private timer: NodeJS.Timeout | undefined;
  private saving = Promise.resolve();

  constructor(
    /** It must not reject. */
    private readonly save: (lines: readonly LogLine[]) => Promise<void>,
    readonly mask: Mask,
  ) {}

  /** A piece of a stream, which may begin and end anywhere in a line. */
  write(source: LogSource, text: string): void {
    // A progress bar redraws itself after a bare return.
    const lines = ((this.unfinished.get(source) ?? '') + text).split(/\r*\n|\r+(?!$)/);
    // More than is kept, so that a secret across the cut is still known.
    this.unfinished.set(source, (lines.pop() ?? '').slice(0, 2 * MAX_LINE));
    const ms = Date.now();
    for (const line of lines) this.add({ ms, source, text: line });
  }

  /** A whole message, with its fields as JSON. */
  say(source: LogSource, message: string, fields?: string): void {
    const lines = message.trimEnd().split(/\r?\n/);
    const ms = Date.now();
    lines.forEach((text, index) => this.add({ ms, source, text, fields: index === 0 ? fields : undefined }));
  }

  /** Takes a stream's last line, which may have no end. */
  endLines(): void {
    for (const [source, text] of this.unfinished) if (text !== '') this.write(source, '\n');
  }

  async close(): Promise<void> {
    this.endLines();
    const last = this.last.splice(0).slice(-LAST_LINES);
    const left = this.overLimit - last.length;
    if (left > 0) this.keep({ ms: last[0]?.ms ?? 0, source: 'headrace', text: `${left} lines are left out here.` });
    for (const line of last) this.keep(line);
    this.flush();
    await this.saving;
  }

  private add(line: LogLine): void {
    if (this.bytes < MAX_BYTES) {
      this.keep(line);
      if (this.bytes < MAX_BYTES) return;
      const text = `The log has reached its limit of ${MAX_BYTES / 1e6} MB. Its last ${LAST_LINES} lines follow when the attempt ends.`;
      return this.keep({ ...line, source: 'headrace', text });
    }
    this.overLimit++;
    if (this.last.push(line) === 2 * LAST_LINES) this.last = this.last.slice(LAST_LINES);
  }

  private keep(line: LogLine): void {
    const masked = this.mask(stripVTControlCharacters(line.text.slice(0, 2 * MAX_LINE)).replace(/\r+$/, ''));
    const text = masked.length > MAX_LINE ? `${masked.slice(0, MAX_LINE)}…` : masked;
    const fields = line.fields && this.maskFields(line.fields);
    this.batch.push({ ...line, text, fields });
    this.bytes += Buffer.byteLength(text + (fields ?? '')) + LINE_BYTES;
    if (this.bytes - this.savedBytes > MAX_BATCH_BYTES) this.flush();
    else this.timer ??= setTimeout(() => this.flush(), SAVE_EVERY_MS).unref();
  }

  private maskFields(json: string): string {
    if (json.length > MAX_LINE) return JSON.stringify({ fields: `left out: over ${MAX_LINE} characters` });
    const masked = this.mask(json);
    try {
      return JSON.stringify(JSON.parse(masked));
    } catch {
      // The secret was a number.
      return JSON.stringify({ fields: masked });
    }
  }

  private flush(): void {
    clearTimeout(this.timer);
    const lines = this.batch;
    [this.batch, this.timer, this.savedBytes] = [[], undefined, this.bytes];
    if (lines.length > 0) this.saving = this.saving.then(() => this.save(lines));
  }
}
