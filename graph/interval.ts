import { InvalidRunError } from './invalid-run';

/** A stretch of time that includes its start and not its end. Both are ISO 8601. */
export interface Interval {
  readonly start: string;
  readonly end: string;
}

/** A day as people give it: `'2024-01-31'`, `'20240131'` or `20240131`. */
export type Day = string | number;

const DAY_MS = 86_400_000;

/**
 * The interval of one day, or of several with both ends counted, in UTC.
 *
 * @example days('2024-01-01', '2024-01-31')
 */
export function days(first: Day, last: Day = first): Interval {
  const [start, end] = [parseDay(first), parseDay(last)];
  if (start > end) throw new InvalidRunError(`The start, ${dateOf(start)}, is after the end, ${dateOf(end)}.`);
  return { start: `${dateOf(start)}T00:00:00Z`, end: `${dateOf(end + DAY_MS)}T00:00:00Z` };
}

/** The last whole day before an instant. */
export function dayBefore(instant: string): Interval {
  return days(dateOf(Date.parse(instant) - DAY_MS));
}

/** `2024-01-01`, or `2024-01-01..2024-01-31` with both ends counted. */
export function intervalName({ start, end }: Interval): string {
  const [first, last] = [dateOf(Date.parse(start)), dateOf(Date.parse(end) - DAY_MS)];
  return first === last ? first : `${first}..${last}`;
}

function parseDay(day: Day): number {
  const [, year, , month, date] = /^([1-8]\d{3})(-?)(\d\d)\2(\d\d)$/.exec(String(day)) ?? [];
  const text = `${year}-${month}-${date}`;
  const time = year === undefined ? NaN : Date.parse(text);
  if (!Number.isNaN(time) && dateOf(time) === text) return time;
  throw new InvalidRunError(`${JSON.stringify(String(day).slice(0, 40))} is not a date. Write YYYYMMDD or YYYY-MM-DD.`);
}

function dateOf(time: number): string {
  return new Date(time).toISOString().slice(0, 10);
}
