// Where a zone's days and hours start. Instants are milliseconds since 1970.
import { IANAZone } from 'luxon';
import { DataError } from '../errors';

export const [HOUR_MS, DAY_MS] = [3_600_000, 86_400_000];

/** One spelling for all of a zone's names, which Spark knows too. An abbreviation is refused: BST would be Dhaka. */
export function canonicalZone(name: string): string {
  if (!/^(UTC$|[a-z]+\/)/i.test(name) || !IANAZone.create(name).isValid) {
    throw new DataError(`${JSON.stringify(name)} is not a time zone. Write one such as 'America/Chicago', or 'UTC'.`);
  }
  return new Intl.DateTimeFormat('en', { timeZone: name }).resolvedOptions().timeZone;
}

export function offsetAt(zone: string, instant: number): number {
  return Math.round(IANAZone.create(zone).offset(instant)) * 60_000;
}

/** The local date of an instant, as days since 1970. */
export function localDay(zone: string, instant: number): number {
  return Math.floor((instant + offsetAt(zone, instant)) / DAY_MS);
}

/** How long after each hour of UTC the zone's hours start. Where a clock change is half an hour it is winter's, as in schedules. */
export function hourPhase(zone: string | undefined): number {
  if (zone === undefined) return 0;
  return sinceHour(-Math.min(offsetAt(zone, Date.UTC(2025, 0)), offsetAt(zone, Date.UTC(2025, 6))), 0);
}

/** How long an instant is after the start of its hour. */
export function sinceHour(instant: number, phase: number): number {
  return (((instant - phase) % HOUR_MS) + HOUR_MS) % HOUR_MS;
}
