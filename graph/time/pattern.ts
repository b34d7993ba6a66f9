import { CronExpressionParser, type CronFieldCollection } from 'cron-parser';
import type { BusinessDays } from './business-days';
import { DAY, HOUR, MINUTE, SECOND } from './duration';
import type { Zone } from './zone';

/** The wall times that a cron expression names. */
export interface Pattern {
  readonly seconds: readonly number[];
  readonly minutes: readonly number[];
  readonly hours: readonly number[];
  readonly months: readonly number[];
  /** As in classic cron, a date matches if it fits either list. Undefined where the field is `*`. */
  readonly daysOfMonth: readonly number[] | undefined;
  readonly weekdays: readonly number[] | undefined;
  /** With one, a date must be in it too. */
  readonly calendar?: BusinessDays | undefined;
}

export function parsePattern(expression: string): Pattern {
  const refuse = (reason: string) => new RangeError(`"${expression}" cannot be used as cron: ${reason}.`);
  if (!/^(@\w+|(\S+\s+){4,5}\S+)$/.test(expression.trim())) {
    throw refuse('it needs five fields, or six with seconds first');
  }
  if (/#|(?<![a-z])[LHW](?![a-z])/i.test(expression)) throw refuse('L, W, H and # are not supported');
  let fields: CronFieldCollection;
  try {
    ({ fields } = CronExpressionParser.parse(expression));
  } catch (error) {
    throw refuse((error as Error).message);
  }
  const { second, minute, hour, month, dayOfMonth, dayOfWeek } = fields;
  return {
    seconds: second.values,
    minutes: minute.values,
    hours: hour.values,
    months: month.values,
    daysOfMonth: dayOfMonth.isWildcard ? undefined : dayOfMonth.values.map(Number),
    weekdays: dayOfWeek.isWildcard ? undefined : [...new Set(dayOfWeek.values.map((day) => Number(day) % 7))],
  };
}

export function matchesDay({ months, daysOfMonth, weekdays, calendar }: Pattern, day: number): boolean {
  const date = new Date(day * DAY);
  if (!months.includes(date.getUTCMonth() + 1) || calendar?.includes(day) === false) return false;
  return (
    (!daysOfMonth && !weekdays) || !!daysOfMonth?.includes(date.getUTCDate()) || !!weekdays?.includes(date.getUTCDay())
  );
}

function wallTimesOn(pattern: Pattern, day: number): number[] {
  if (!matchesDay(pattern, day)) return [];
  const { hours, minutes, seconds } = pattern;
  return hours.flatMap((h) =>
    minutes.flatMap((m) => seconds.map((s) => day * DAY + h * HOUR + m * MINUTE + s * SECOND)),
  );
}

/** Wall times of one day that a clock change skips or repeats, and the one time that stands in for them. */
export interface Move {
  readonly walls: readonly number[];
  readonly to: number | undefined;
  readonly repeats: boolean;
}

/**
 * Left to itself, a tick in a skipped hour would never come, and one in a repeated hour would come twice. So it is
 * moved to the end of that hour; or to just before it, where the end is on the next day and would count as that day's.
 * A pattern that ticks in every hour needs none of this: it simply follows the real hours.
 */
export function moveOn(pattern: Pattern, zone: Zone, day: number): Move | undefined {
  if (pattern.hours.length === 24 || !matchesDay(pattern, day)) return undefined;
  const change = zone.changeNear(day * DAY + DAY / 2) ?? zone.changeNear(day * DAY) ?? zone.changeNear((day + 1) * DAY);
  const walls = change ? wallTimesOn(pattern, day).filter((wall) => wall >= change.from && wall < change.to) : [];
  if (!change || walls.length === 0) return undefined;
  return {
    walls,
    to: [change.to, change.from - SECOND].find((wall) => Math.floor(wall / DAY) === day),
    repeats: change.repeats,
  };
}

/** The instants at which a pattern ticks on a local day, in order. */
export function ticksOn(pattern: Pattern, zone: Zone, day: number): number[] {
  const move = moveOn(pattern, zone, day);
  const walls = wallTimesOn(pattern, day).filter((wall) => !move?.walls.includes(wall));
  const instants = [...walls, ...(move?.to === undefined ? [] : [move.to])].flatMap((wall) => zone.instantsOf(wall));
  return [...new Set(instants)].sort((a, b) => a - b);
}
