import { DAY } from './duration';
import { dateOf } from './zone';

export const WEEKDAYS = ['sunday', 'monday', 'tuesday', 'wednesday', 'thursday', 'friday', 'saturday'] as const;

export type Weekday = (typeof WEEKDAYS)[number];

export interface BusinessDaysOptions {
  /** The default is Monday to Friday. */
  readonly weekdays?: readonly Weekday[];
  /** Dates such as `'2025-04-18'`, or `'12-25'` for every year. */
  readonly holidays?: readonly string[];
}

/** The days on which a schedule's intervals start and are due. Made by `businessDays`. */
export class BusinessDays {
  /** In words: `on business days, less 2 holidays`. */
  readonly description: string;

  /** @internal From 0 for Sunday. */
  readonly weekdays: readonly number[];
  /** @internal */
  readonly holidays: ReadonlySet<string>;

  /** @internal */
  constructor({ weekdays, holidays = [] }: BusinessDaysOptions) {
    if (weekdays?.length === 0 || weekdays?.some((name) => !WEEKDAYS.includes(name))) {
      throw new RangeError(`businessDays() takes weekdays such as ['monday'], not ${JSON.stringify(weekdays)}.`);
    }
    this.weekdays = [...new Set(weekdays?.map((name) => WEEKDAYS.indexOf(name)) ?? [1, 2, 3, 4, 5])].sort();
    this.holidays = new Set(holidays.map(requireHoliday));
    const { size } = this.holidays;
    const days = weekdays ? this.weekdays.map((day) => WEEKDAYS[day]).join(', ') : 'business days';
    this.description = `on ${days}${size === 0 ? '' : `, less ${size} ${size === 1 ? 'holiday' : 'holidays'}`}`;
  }

  /** @internal For a local date, as days since 1970. */
  includes(day: number): boolean {
    if (!this.weekdays.includes(new Date(day * DAY).getUTCDay())) return false;
    const date = dateOf(day);
    return !this.holidays.has(date) && !this.holidays.has(date.slice(5));
  }
}

/**
 * A calendar for `daily` or `cron`. The days that it leaves out belong to the interval before them.
 *
 * @example daily('02:00', { calendar: businessDays({ holidays: ['12-25', '2025-04-18'] }) })
 */
export function businessDays(options: BusinessDaysOptions = {}): BusinessDays {
  return new BusinessDays(options);
}

/** Temporal's schedules can name no other years. */
function requireHoliday(holiday: string): string {
  const date = /^\d\d-\d\d$/.test(holiday) ? `2000-${holiday}` : holiday;
  const midnight = /^(20\d\d|2100)-\d\d-\d\d$/.test(date) ? Date.parse(date) : NaN;
  if (!Number.isNaN(midnight) && dateOf(midnight / DAY) === date) return holiday;
  throw new RangeError(
    `${JSON.stringify(holiday)} cannot be a holiday. Write a date from 2000 to 2100 such as '2025-04-18', or '12-25' for every year.`,
  );
}
