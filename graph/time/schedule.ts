import { BusinessDays, type Weekday, WEEKDAYS } from './business-days';
import { type Duration, milliseconds } from './duration';
import { Grid } from './grid';

export interface ScheduleOptions {
  /** Whose days and hours count, such as `'America/Chicago'`. The default is UTC. */
  readonly timeZone?: string;
  /** The first interval, as a date. Nothing before it runs. */
  readonly start?: string;
  /** After Temporal has been down, ticks up to this old are made up. The default is 7 days. */
  readonly catchUp?: Duration;
  /** A tick also runs this many earlier intervals again, to take in late rows. */
  readonly lookback?: number;
  /** Whether `schedule apply` creates it paused. */
  readonly paused?: boolean;
  /** For `daily` and `cron`: only these days start an interval, and have ticks. */
  readonly calendar?: BusinessDays;
}

/** How time is cut into intervals, and when each is due. A tick runs the interval that closed last before it. */
export class Schedule {
  /** In words: `daily at 02:00 UTC`. */
  readonly description: string;

  /** @internal */
  readonly grid: Grid;
  /** @internal */
  readonly catchUpMs: number;
  /** @internal */
  readonly lookback: number;
  /** @internal */
  readonly paused: boolean;
  /** @internal When the first interval starts. */
  readonly startMs: number | undefined;

  /** @internal */
  constructor(words: string, every: Grid['every'], ticks: string, options: ScheduleOptions) {
    const { timeZone = 'UTC', start, catchUp = '7 days', lookback = 0, paused = false, calendar } = options;
    if (!Number.isInteger(lookback) || lookback < 0 || lookback > 1000) {
      throw new RangeError(`A lookback is 0 to 1,000 intervals, not ${lookback}.`);
    }
    if (calendar !== undefined && !(calendar instanceof BusinessDays)) {
      throw new RangeError(
        "A schedule's calendar is made by businessDays(), as in businessDays({ holidays: ['12-25'] }).",
      );
    }
    if (calendar && every !== 'day' && every !== 'tick') {
      const hint = every === 'hour' ? ` For the hours of business days, use cron('${ticks}', { calendar }).` : '';
      throw new RangeError(`Only daily() and cron() take a calendar, and this schedule is ${words}.${hint}`);
    }
    this.grid = new Grid(every, ticks, timeZone, calendar);
    this.catchUpMs = Math.max(milliseconds(catchUp), 10_000);
    this.lookback = lookback;
    this.paused = paused;
    this.startMs = start === undefined ? undefined : this.grid.spanOf(start, start).from;
    this.description = `${words} ${timeZone}${calendar ? ` ${calendar.description}` : ''}${start === undefined ? '' : ` from ${start}`}`;
  }
}

/** Each hour, due at this minute of the next. Hours are real ones: a day with a clock change has 23 or 25. */
export function hourly(minute = 0, options: ScheduleOptions = {}): Schedule {
  if (!Number.isInteger(minute) || minute < 0 || minute > 59) {
    throw new RangeError('hourly() takes a minute from 0 to 59.');
  }
  return new Schedule(`hourly at :${String(minute).padStart(2, '0')}`, 'hour', `${minute} * * * *`, options);
}

/** Each day from midnight, due at this time on the next. */
export function daily(at = '00:00', options: ScheduleOptions = {}): Schedule {
  return new Schedule(`daily at ${at}`, 'day', `${clock(at)} * * *`, options);
}

/** Each week from this weekday's midnight, due at this time on the first day of the next. */
export function weekly(from: Weekday = 'monday', at = '00:00', options: ScheduleOptions = {}): Schedule {
  if (!WEEKDAYS.includes(from)) throw new RangeError(`weekly() takes a weekday such as 'monday', not '${from}'.`);
  return new Schedule(`weekly on ${from} at ${at}`, 'week', `${clock(at)} * * ${WEEKDAYS.indexOf(from)}`, options);
}

/** Each calendar month, due at this time on the first of the next. */
export function monthly(at = '00:00', options: ScheduleOptions = {}): Schedule {
  return new Schedule(`monthly at ${at}`, 'month', `${clock(at)} 1 * *`, options);
}

/** From each tick of a cron expression to the next, due at its end. */
export function cron(expression: string, options: ScheduleOptions = {}): Schedule {
  return new Schedule(`cron ${expression}`, 'tick', expression, options);
}

function clock(at: string): string {
  const [, hour, minute] = /^([01]\d|2[0-3]):([0-5]\d)$/.exec(at) ?? [];
  if (hour === undefined) throw new RangeError(`A schedule takes a time such as '02:00', not ${JSON.stringify(at)}.`);
  return `${Number(minute)} ${Number(hour)}`;
}
