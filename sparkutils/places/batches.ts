/** Enough to hide the time that a request takes, and fewer than a client has connections. */
const AT_ONCE = 16;

/** Does some at a time. When it fails, nothing is still under way, so the caller can clean up. */
export async function inBatches<T, R>(items: readonly T[], work: (item: T, index: number) => Promise<R>): Promise<R[]> {
  const results: R[] = [];
  for (let first = 0; first < items.length; first += AT_ONCE) {
    const batch = items.slice(first, first + AT_ONCE).map((item, index) => work(item, first + index));
    await Promise.allSettled(batch);
    results.push(...(await Promise.all(batch)));
  }
  return results;
}
