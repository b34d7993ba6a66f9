// Dates and times as people write them.
import { parseDate } from '../../../plan/time';
import { halfWidth } from './numbers';

export type DateOrder = 'dmy' | 'mdy' | 'ymd';

const MONTHS = 'january february march april may june july august september october november december'.split(' ');

const WEEKDAY = /^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+/i;
const DAY =
  /^(\d{1,4}|[a-z]{3,9})(?:st|nd|rd|th)?[-/. ]+(\d{1,2}|[a-z]{3,9})(?:st|nd|rd|th)?[-/., ]+(\d{4}|\d\d?)(?![\d:])/i;
const COMPACT = /^(?:(\d{4}|\d\d)(\d\d)(\d\d))(?=$|[T ])|^(\d{4})(\d\d)(\d\d)(?=\d{6}$)/;
const TIME =
  /^(?:T|,?\s+(?:at )?|)(?:(\d\d?)(?::(\d\d)(?::(\d\d))?)?|(\d\d)(\d\d)(\d\d))(?:[.,](\d{1,9}))?\s*([ap]\.?m\.?)?\s*(Z|UTC?|(?:UTC|GMT)?[+-]\d\d?(?::?\d\d)?|[a-z]{3,5}|[a-z]+\/[\w/+-]+)?$/i;

/**
 * The date, with its time if it has one, in ISO under each order with which it makes sense.
 * A year of two digits needs `firstYear`.
 */
export function dateReadings(text: string, firstYear: number | undefined): Partial<Record<DateOrder, string>> {
  const written = halfWidth(text)
    .replace(WEEKDAY, '')
    .replace(/^(\d{4})[年년] ?(\d\d?)[月월] ?(\d\d?)[日일]/, '$1-$2-$3');
  const compact = COMPACT.exec(written);
  const [day, ...parts] = (compact ?? DAY.exec(written) ?? []).filter(Boolean);
  const time = day === undefined ? undefined : timeIn(written.slice(day.length));
  if (time === undefined) return {};

  const [a = '', b = '', c = ''] = parts;
  const arrangements = { dmy: [c, b, a], mdy: [c, a, b], ymd: [a, b, c] };
  if (compact && a.length === 4) {
    // Eight digits are cut in other places when the year comes last.
    arrangements.dmy = [b + c, a.slice(2), a.slice(0, 2)];
    arrangements.mdy = [b + c, a.slice(0, 2), a.slice(2)];
  }
  const readings: Partial<Record<DateOrder, string>> = {};
  for (const [order, [year = '', month = '', dayOfMonth = '']] of Object.entries(arrangements)) {
    const named = MONTHS.findIndex((name) => month.length > 2 && name.startsWith(month.toLowerCase())) + 1;
    const fullYear = year.length === 2 && firstYear ? firstYear + ((Number(year) + 10_000 - firstYear) % 100) : year;
    const iso = `${fullYear}-${String(named || month).padStart(2, '0')}-${dayOfMonth.padStart(2, '0')}`;
    if (parseDate(iso) !== undefined && (!compact || /^(19|20)/.test(iso))) readings[order as DateOrder] = iso + time;
  }
  return readings;
}

function timeIn(text: string): string | undefined {
  if (text === '') return '';
  const found = TIME.exec(text);
  if (!found) return undefined;
  const [hour = '', minute, second = '00'] = found[1] === undefined ? found.slice(4, 7) : found.slice(1, 4);
  const [fraction, half, zone = ''] = found.slice(7) as (string | undefined)[];
  if (half ? Number(hour) < 1 || Number(hour) > 12 : minute === undefined) return undefined;
  const hours = half ? (Number(hour) % 12) + (/p/i.test(half) ? 12 : 0) : Number(hour);
  const named = zone.includes('/') ? zone : zone.toUpperCase();
  const offset = /^(Z|UTC?|GMT)$/.test(named) ? 'Z' : named.replace(/^(UTC|GMT)/, '').replace(/^(?=[A-Z])/, ' ');
  return `T${String(hours).padStart(2, '0')}:${minute ?? '00'}:${second}${fraction ? `.${fraction}` : ''}${offset}`;
}
