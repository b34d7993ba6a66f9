// Tells which attempt has printed something, when several run in one process.
import { AsyncLocalStorage } from 'node:async_hooks';
import { StringDecoder } from 'node:string_decoder';

export interface Printer {
  print(source: 'stdout' | 'stderr', text: string): void;
}

/** The attempt that has set off the code which is running now. */
export const currentAttempt = new AsyncLocalStorage<Printer>();

/** From now on, what an attempt writes to standard output or error, as `console` does, goes to its printer. */
export function captureConsole(): void {
  for (const source of ['stdout', 'stderr'] as const) {
    const stream = process[source];
    const write = stream.write.bind(stream) as (...args: unknown[]) => boolean;
    // A character may be cut in two between chunks.
    const decoders = new WeakMap<Printer, StringDecoder>();
    stream.write = (chunk: string | Uint8Array, ...rest: unknown[]) => {
      const printer = currentAttempt.getStore();
      if (!printer) return write(chunk, ...rest);
      const decoder = decoders.get(printer) ?? new StringDecoder();
      decoders.set(printer, decoder);
      const [encoding] = rest as [BufferEncoding?];
      const isEncoded = typeof chunk === 'string' && typeof encoding === 'string';
      printer.print(source, decoder.write(isEncoded ? Buffer.from(chunk, encoding) : chunk));
      const written = rest.at(-1);
      if (typeof written === 'function') process.nextTick(written);
      return true;
    };
  }
}
