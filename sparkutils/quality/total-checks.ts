// Checks that test all rows together.
import { requireCount } from '../dataset/operations';
import { columnOf } from '../dataset/relation';
import { DataError } from '../errors';
import { showName, TIMESTAMP } from '../plan/data-type';
import { call } from '../plan/expression';
import { DAY_MS, formatTimestamp, HOUR_MS } from '../plan/time';
import type { LocalDate, Timestamp } from '../plan/value-types';
import { Check } from './check';

const rowCount = (rows: number) => (rows === 1 ? 'there is 1 row' : `there are ${rows.toLocaleString('en')} rows`);

const percent = (share: number) => `${Number((share * 100).toPrecision(4))}%`;

/** There are at least so many rows. */
export function minRows(least: number): Check<unknown> {
  requireCount('minRows', least, 1);
  return new Check(`minRows(${least})`, {
    kind: 'total',
    evaluate: ({ rows }) => (rows < least ? `${rowCount(rows)}.` : undefined),
  });
}

/** At most this share of a column's values, from 0 to 1, is null. */
export function maxNullShare<const K extends string>(column: K, share: number): Check<Record<NoInfer<K>, unknown>> {
  if (!(share >= 0 && share <= 1)) throw new DataError(`maxNullShare takes a share from 0 to 1, not ${share}.`);
  return new Check(`maxNullShare(${showName(column)}, ${share})`, {
    kind: 'total',
    measure: { by: 'count', of: (rows) => columnOf(rows, column).node },
    evaluate({ rows, measured }) {
      const nulls = rows - Number(measured);
      return nulls / rows > share ? `it is null in ${nulls} of ${rows} rows (${percent(nulls / rows)}).` : undefined;
    },
  });
}

const MS_IN = { days: DAY_MS, hours: HOUR_MS, minutes: 60_000 };

/**
 * The newest value is at most so much older than the end of the run's interval, or than now if that is sooner. So a
 * backfill gets the verdict that the scheduled run got. A date counts as its midnight in UTC.
 *
 * @example fresh('placed_at', { hours: 2 })
 */
export function fresh<const K extends string>(
  column: K,
  within: { readonly days?: number; readonly hours?: number; readonly minutes?: number },
): Check<Record<NoInfer<K>, Timestamp | LocalDate | null>> {
  const parts = Object.entries(within) as [keyof typeof MS_IN, number][];
  const maxAgeMs = parts.reduce((sum, [unit, count]) => sum + count * MS_IN[unit], 0);
  if (!(maxAgeMs > 0 && maxAgeMs < Infinity)) throw new DataError('fresh takes an age such as { hours: 2 }.');
  const age = parts.map(([unit, count]) => `${count} ${count === 1 ? unit.slice(0, -1) : unit}`).join(' ');

  return new Check(`fresh(${showName(column)}, ${age})`, {
    kind: 'total',
    measure: {
      by: 'max',
      of: (rows) =>
        call('unix_micros', { kind: 'cast', input: columnOf(rows, column).node, type: TIMESTAMP, orNull: false }),
    },
    evaluate({ measured }, { interval, samples }) {
      const due = Math.min(Date.now(), interval ? Date.parse(interval.end) : Infinity) - maxAgeMs;
      if (measured !== null && measured >= due * 1000) return undefined;
      const newest = measured !== null && samples ? `; the newest is ${formatTimestamp(measured)}` : '';
      return `no row is from ${new Date(due).toISOString()} or later${newest}.`;
    },
  });
}

/** Fewer say too little about what is usual. */
const LEAST_HISTORY = 3;

/**
 * The number of rows differs from the median of the pipeline's last intervals by at most a share of that.
 * It passes until three of them have run with this check.
 *
 * @example usualRowCount({ intervals: 7, tolerance: 0.5 })
 */
export function usualRowCount({ intervals = 7, tolerance = 0.5 } = {}): Check<unknown> {
  requireCount('The intervals of usualRowCount', intervals, LEAST_HISTORY);
  if (!(tolerance >= 0)) {
    throw new DataError(`The tolerance of usualRowCount is a share such as 0.5, not ${tolerance}.`);
  }
  return new Check(`usualRowCount(±${percent(tolerance)})`, {
    kind: 'total',
    remembers: true,
    async evaluate({ rows }, { earlierCounts }) {
      if (!earlierCounts) throw new DataError('usualRowCount compares runs, so it works only in a pipeline.');
      const counts = (await earlierCounts(intervals)).sort((a, b) => a - b);
      const usual = ((counts[(counts.length - 1) >> 1] ?? 0) + (counts[counts.length >> 1] ?? 0)) / 2;
      if (counts.length < LEAST_HISTORY || Math.abs(rows - usual) <= usual * tolerance) return undefined;
      return `${rowCount(rows)}, and the median of the last ${counts.length} intervals is ${usual.toLocaleString('en')}.`;
    },
  });
}
