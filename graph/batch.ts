// A batch is a run in which a backfill has put several intervals of its own accord.
import type { BackfillRun } from './results';

/** The key in a run's memo that says so. */
export const BATCH = 'batch';

/** With fewer, a batch whose intervals all fail would cost twice as many runs as it has intervals. */
const PIECES = 4;

/** The one run for some neighbours. */
export function batchOf(parts: readonly BackfillRun[]): BackfillRun {
  const inOrder = parts.toSorted((a, b) => a.from - b.from);
  const [first, last] = [inOrder[0], inOrder.at(-1)] as [BackfillRun, BackfillRun];
  if (first === last) return first;
  return { from: first.from, to: last.to, name: `${first.name}..${last.name}`, intervals: parts.length, parts };
}

/** What runs in place of a batch that has failed. */
export const piecesOf = (parts: readonly BackfillRun[]) => evenly(parts, Math.ceil(parts.length / PIECES)).map(batchOf);

/** As few groups of neighbours as have at most `size` each, and all of about one size. */
export function evenly<T>(all: readonly T[], size: number): T[][] {
  const count = Math.max(1, Math.ceil(all.length / Math.max(1, size)));
  const startOf = (group: number) => Math.ceil((group * all.length) / count);
  return Array.from({ length: count }, (_, group) => all.slice(startOf(group), startOf(group + 1)));
}
