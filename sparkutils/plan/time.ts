// Dates and timestamps, between their text in TypeScript and their numbers in Spark.
import { DataError } from '../errors';

export const [HOUR_MS, DAY_MS] = [3_600_000, 86_400_000];
const ISO =
  /^(\d{4}-\d\d-\d\d)(?:[T ]([01]\d|2[0-3]):([0-5]\d)(?::([0-5]\d)(?:\.(\d{1,6}))?)?(?:Z|([+-])([01]\d):([0-5]\d))?)?$/;

/** A stretch of time that includes its start and not its end. Both are ISO 8601, in the zone whose days count. */
export interface Interval {
  readonly start: string;
  readonly end: string;
}

/** Days since 1970, or undefined if the text is no date. */
export function parseDate(text: string): number | undefined {
  const ms = /^\d{4}-\d\d-\d\d$/.test(text) ? Date.parse(text) : NaN;
  // JavaScript takes February 30 for a day in March.
  return new Date(ms).getUTCDate() !== Number(text.slice(-2)) ? undefined : ms / DAY_MS;
}

export function formatDate(days: number): string {
  return new Date(days * DAY_MS).toISOString().slice(0, -14);
}

/** Microseconds since 1970, or undefined if the text is no timestamp. With no zone it is UTC. */
export function parseTimestamp(text: string): bigint | undefined {
  const [, date = '', hours = 0, minutes = 0, seconds = 0, fraction = '', sign, zoneHours = 0, zoneMinutes = 0] =
    ISO.exec(text) ?? [];
  const days = parseDate(date);
  if (days === undefined) return undefined;
  const offset = (sign === '-' ? -1 : 1) * (Number(zoneHours) * 60 + Number(zoneMinutes));
  const whole = days * 86_400 + Number(hours) * 3600 + (Number(minutes) - offset) * 60 + Number(seconds);
  return BigInt(whole) * 1_000_000n + BigInt(fraction.padEnd(6, '0'));
}

export function formatTimestamp(micros: bigint): string {
  const fraction = ((micros % 1_000_000n) + 1_000_000n) % 1_000_000n;
  const whole = new Date(Number((micros - fraction) / 1000n)).toISOString().slice(0, -5);
  return `${whole}.${String(fraction).padStart(6, '0')}Z`;
}

/** The calendar days that an interval touches, as days since 1970; both ends count. */
export function daysOf({ start, end }: Interval): { first: number; last: number; whole: boolean } {
  const [from, to] = [parseTimestamp(start), parseTimestamp(end)];
  const [first, after] = [parseDate(start.slice(0, 10)), parseDate(end.slice(0, 10))];
  if (from === undefined || to === undefined || first === undefined || after === undefined || from >= to) {
    throw new DataError(`An interval needs an ISO start before an ISO end, not ${start} to ${end}.`);
  }
  const atMidnight = (text: string) => /^.{10}([T ]00:00(:00(\.0+)?)?(Z|[+-].*)?)?$/.test(text);
  return { first, last: atMidnight(end) ? after - 1 : after, whole: atMidnight(start) && atMidnight(end) };
}

/** A day as the integer YYYYMMDD. */
export function dayNumber(days: number): number {
  return Number(formatDate(days).replaceAll('-', ''));
}

/** The month of a day as the integer YYYYMM. */
export function monthNumber(days: number): number {
  return Math.floor(dayNumber(days) / 100);
}

/** The first day of a day's month, or of the month so many later. All days are since 1970. */
export function startOfMonth(days: number, later = 0): number {
  const date = new Date(days * DAY_MS);
  return date.setUTCMonth(date.getUTCMonth() + later, 1) / DAY_MS;
}

/** The date and the time of day that an ISO text shows, without its offset. */
export const wallClockOf = (text: string) => text.replace(/(?<=:\d\d(\.\d+)?)(Z|[+-]\d\d:\d\d)$/, '');
