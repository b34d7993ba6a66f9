import { setTimeout as sleep } from 'node:timers/promises';

/** Polls until `look` gives something truthy. The test's own time limit is the only other way out. */
export async function eventually<T>(look: () => T | Promise<T>, limitMs = 100_000): Promise<NonNullable<T>> {
  for (const deadline = Date.now() + limitMs; Date.now() < deadline; await sleep(50)) {
    const found = await look();
    if (found) return found;
  }
  throw new Error(`Gave up waiting for: ${look.toString()}`);
}
