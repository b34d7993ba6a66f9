import fc from 'fast-check';
import { int } from 'headrace';
import { testPlatform } from 'headrace/testing';

/** Few values, so that keys repeat, match and miss; and a null among them. */
const key = fc.constantFrom(0, 0, 0, 1, 2, 3, null);

const rows = <R>(row: fc.Arbitrary<R>) => fc.array(row, { maxLength: 25, size: 'max' });

export const leftRows = rows(fc.record({ a: key, b: key, left: fc.nat(5) }));
export const rightRows = rows(fc.record({ a: key, b: key, right: fc.nat(5) }));

export type LeftRow = { a: number | null; b: number | null; left: number };
export type RightRow = { a: number | null; b: number | null; right: number };

const keys = { a: int().nullable(), b: int().nullable() };
export const asLeft = (given: LeftRow[]) => testPlatform().createDataset({ ...keys, left: int() }, given);
export const asRight = (given: RightRow[]) => testPlatform().createDataset({ ...keys, right: int() }, given);

/** A join on `a` and `b`, by two loops. */
export function plainJoin(left: LeftRow[], right: RightRow[], how: string): object[] {
  const match = (l: LeftRow, r: RightRow) => l.a !== null && l.b !== null && l.a === r.a && l.b === r.b;
  const matched = (l: LeftRow) => right.some((r) => match(l, r));
  if (how === 'semi' || how === 'anti') return left.filter((l) => matched(l) === (how === 'semi'));
  return [
    ...left.flatMap((l) => right.filter((r) => match(l, r)).map((r) => ({ ...l, ...r }))),
    ...(how === 'left' || how === 'full' ? left.filter((l) => !matched(l)) : []),
    ...(how === 'right' || how === 'full' ? right.filter((r) => !left.some((l) => match(l, r))) : []),
  ];
}

export function groups<R>(given: R[], keyOf: (row: R) => unknown): R[][] {
  const found = new Map<unknown, R[]>();
  for (const row of given) found.set(keyOf(row), [...(found.get(keyOf(row)) ?? []), row]);
  return [...found.values()];
}

/** Each case is a query or several, so there are few of them; shrinking would take longer than it is worth. */
export const SEEDED = { seed: 20240101, numRuns: 4, endOnFailure: true };
