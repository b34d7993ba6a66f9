import type { Interval } from '../dataset/time';

/** Add the rows; replace the whole table; or replace exactly this interval, also any part of it that now has no rows. */
export type WriteMode = 'append' | 'replace' | { readonly replace: Interval };
