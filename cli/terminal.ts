import { once, setMaxListeners } from 'node:events';
import { constants } from 'node:os';
import type { Progress } from '../stack/progress';

/** In a log, as opposed to on a screen, a status is written no more often than this. */
const LOGGED_STATUS_MS = 10_000;

/** Results go to standard output, progress to standard error; and Ctrl-C becomes a signal that work can heed. */
export class Terminal implements Progress {
  /** The exit status, once the command has been told to stop. */
  stoppedWith: number | undefined;

  private readonly stop = new AbortController();
  private statusShown = false;
  private lastWritten = Date.now();
  private lastLogged: string | undefined;

  readonly signal: AbortSignal = this.stop.signal;

  constructor() {
    setMaxListeners(0, this.signal);
    for (const name of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const) {
      // Repeats are ignored: npm passes on the Ctrl-C that we also get, and cleaning up has time limits of its own.
      process.on(name, () => {
        if (!this.signal.aborted) this.say('Stopping');
        this.stopWith(128 + constants.signals[name]);
      });
    }
    process.stdout.on('error', (error: NodeJS.ErrnoException) => {
      // A reader such as `head` has had enough.
      if (error.code !== 'EPIPE') this.say(`Cannot write the result: ${error.message}`);
      this.stopWith(error.code === 'EPIPE' ? 0 : 1);
    });
    process.stderr.on('error', () => undefined);
  }

  readonly say = (message: string): void => {
    this.clearStatus();
    process.stderr.write(`${withoutControls(message)}\n`);
    this.lastWritten = Date.now();
  };

  readonly update = (status: string): void => {
    if (process.stderr.isTTY) {
      process.stderr.write(`\r\x1b[K  ${withoutControls(status).slice(0, (process.stderr.columns || 80) - 3)}`);
      this.statusShown = true;
    } else if (status !== this.lastLogged && Date.now() - this.lastWritten > LOGGED_STATUS_MS) {
      this.lastLogged = status;
      this.say(`  ${status}`);
    }
  };

  /** Writes lines of the result, and waits if their reader is slow. */
  async print(text: string): Promise<void> {
    this.clearStatus();
    if (!process.stdout.write(`${text}\n`)) await once(process.stdout, 'drain', { signal: this.signal });
  }

  /** Resolves when the command is told to stop. */
  async stopped(): Promise<void> {
    if (!this.signal.aborted) await once(this.signal, 'abort');
  }

  async close(): Promise<void> {
    this.clearStatus();
    for (const stream of [process.stdout, process.stderr]) await new Promise((flushed) => stream.write('', flushed));
  }

  private clearStatus(): void {
    if (this.statusShown) process.stderr.write('\r\x1b[K');
    this.statusShown = false;
  }

  private stopWith(status: number): void {
    this.stoppedWith ??= status;
    this.stop.abort();
  }
}

/** Messages quote users' data, which must not be able to steer the terminal. */
export function withoutControls(text: string): string {
  return text.replace(/[^\P{Cc}\n\t]/gu, '\uFFFD');
}
