import type { Interval, Moment } from './interval';
import { daily } from './schedule';

/** What a pipeline with no schedule goes by. */
export const UTC_DAYS = daily();

/**
 * The interval of one day, or of several with both ends counted, in UTC.
 *
 * @example days('2024-01-01', '2024-01-31')
 */
export function days(first: Moment, last: Moment = first): Interval {
  return UTC_DAYS.grid.intervalOf(UTC_DAYS.grid.spanOf(first, last));
}
