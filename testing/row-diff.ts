import { types } from 'node:util';
import type { Field } from '../sparkutils';
import { alignColumns, cellText, printable } from '../sparkutils/dataset/text-table';
import type { AnyRow } from '../sparkutils/plan/value-types';

export interface Relaxations {
  /** Whether the rows must come in the order given. By default any order will do. */
  readonly ordered?: boolean;
  /** How far a float or a double may be from the expected one. */
  readonly tolerance?: number;
}

/** Rows that differ, side by side; or one that has no counterpart. */
type Difference = { readonly expected: AnyRow | undefined; readonly actual: AnyRow | undefined };

const SHOWN = 10;

/** How the rows differ, as a small table; or undefined if they do not. */
export function diffRows(
  actual: readonly AnyRow[],
  expected: readonly AnyRow[],
  fields: readonly Field[],
  relaxations: Relaxations,
): string | undefined {
  const differing = (a: AnyRow, b: AnyRow) =>
    fields.filter(({ name, type }) => !equal(a[name], b[name], type.kind === 'int' ? 0 : (relaxations.tolerance ?? 0)));
  const differences = relaxations.ordered
    ? byPosition(actual, expected, differing)
    : byLikeness(actual, expected, differing, fields.length);
  if (differences.length === 0) return undefined;

  const line = (label: string, row: AnyRow | undefined, marked: readonly Field[]) =>
    row
      ? [[label, ...fields.map((field) => (marked.includes(field) ? `[${show(row, field)}]` : show(row, field)))]]
      : [];
  const lines = differences.slice(0, SHOWN).flatMap(({ expected, actual }) => {
    const marked = expected && actual ? differing(expected, actual) : [];
    return [
      ...line(actual ? '- expected' : '- missing', expected, marked),
      ...line(expected ? '+ actual' : '+ extra', actual, marked),
    ];
  });
  const matching = expected.length - differences.filter((difference) => difference.expected).length;
  return [
    `Expected ${expected.length} ${expected.length === 1 ? 'row' : 'rows'} and got ${actual.length}; ${matching} matched. Cells that differ are in [brackets].\n`,
    ...alignColumns([['', ...fields.map(({ name }) => printable(name))], ...lines]),
    ...(differences.length > SHOWN ? [`and ${differences.length - SHOWN} more`] : []),
  ].join('\n');
}

type Differing = (a: AnyRow, b: AnyRow) => readonly Field[];

function byPosition(actual: readonly AnyRow[], expected: readonly AnyRow[], differing: Differing): Difference[] {
  const pairs = Array.from({ length: Math.max(actual.length, expected.length) }, (_, i) => ({
    expected: expected[i],
    actual: actual[i],
  }));
  return pairs.filter((pair) => !pair.expected || !pair.actual || differing(pair.expected, pair.actual).length > 0);
}

/** Equal rows cancel out first, so one missing row does not put the rest out of step. Then the likest are paired. */
function byLikeness(
  actual: readonly AnyRow[],
  expected: readonly AnyRow[],
  differing: Differing,
  columns: number,
): Difference[] {
  const spare = [...actual];
  let unmatched = [...expected];
  const differences: Difference[] = [];
  for (let allowed = 0; allowed <= Math.max(1, columns / 2); allowed++) {
    unmatched = unmatched.filter((row) => {
      const index = spare.findIndex((candidate) => differing(row, candidate).length <= allowed);
      const [found] = index < 0 ? [] : spare.splice(index, 1);
      if (found && allowed > 0) differences.push({ expected: row, actual: found });
      return !found;
    });
  }
  return [
    ...differences,
    ...unmatched.map((row) => ({ expected: row, actual: undefined })),
    ...spare.map((row) => ({ expected: undefined, actual: row })),
  ];
}

function equal(a: unknown, b: unknown, tolerance: number): boolean {
  if (a === b || Object.is(a, b)) return true;
  if (typeof a === 'number' && typeof b === 'number') return Math.abs(a - b) <= tolerance;
  if (typeof a !== 'object' || typeof b !== 'object' || a === null || b === null) return false;
  const [left, right] = [a, b].map((value) => (types.isMap(value) ? value : new Map(Object.entries(value)))) as [
    Map<unknown, unknown>,
    Map<unknown, unknown>,
  ];
  return (
    left.size === right.size &&
    [...left].every(([key, value]) => right.has(key) && equal(value, right.get(key), tolerance))
  );
}

/** Strings are quoted, or "NULL", "" and "a " could not be told from what they are not. */
function show(row: AnyRow, { name, type }: Field): string {
  return type.kind === 'string' && row[name] !== null ? JSON.stringify(row[name]) : cellText(row[name], type);
}
