import { setTimeout as sleep } from 'node:timers/promises';
import type { Client } from '@temporalio/client';

/** Looks again and again until the signal fires, and gives what each look has found. */
export async function* poll<T>(
  client: Client,
  until: AbortSignal,
  pauseMs: () => number,
  look: () => Promise<T>,
): AsyncGenerator<T> {
  while (!until.aborted) {
    try {
      await sleep(pauseMs(), undefined, { signal: until });
      const found = await client.withDeadline(Date.now() + 5000, look);
      until.throwIfAborted();
      yield found;
    } catch {
      // These looks are a courtesy. A worker or a server that is restarting must not end the wait for the result.
    }
  }
}
