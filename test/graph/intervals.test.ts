import fc from 'fast-check';
import { businessDays, cron, daily, hourly, monthly, type Schedule, weekly } from 'headrace';
import { intervalsOf, readBackfillInput, runsOf } from '../../graph/backfill';
import { readRunInput } from '../../graph/run-input';
import { DAY, HOUR } from '../../graph/time/duration';
import { spanOf } from '../../graph/time/interval';
import { ticksOn } from '../../graph/time/pattern';
import { daysOf } from '../../sparkutils/plan/time';

const names = ({ grid }: Schedule, first: string, last = first) =>
  grid.split(grid.spanOf(first, last)).map((span) => grid.nameOf(span));
const chicago = { timeZone: 'America/Chicago' };

test('the days of a clock change have 23 and 25 hours, each with a name of its own', () => {
  expect(names(hourly(0, chicago), '2024-03-10')).toHaveLength(23);
  const autumn = names(hourly(0, chicago), '2024-11-03');
  expect(new Set(autumn).size).toBe(25);
  expect(autumn.slice(1, 3)).toEqual(['2024-11-03T01:00-05:00', '2024-11-03T01:00-06:00']);
});

test('in Kolkata, hours start on the local hour', () => {
  expect(names(hourly(0, { timeZone: 'Asia/Kolkata' }), '2024-01-01T05:59')).toEqual(['2024-01-01T05:00+05:30']);
});

test('a day names the week or the month that it is in, and the ticks that fall on it', () => {
  expect(names(weekly('sunday'), '2024-02-29', '2024-03-03')).toEqual(['2024-02-25', '2024-03-03']);
  expect(names(monthly(), '2024-01-31', '2024-02-01')).toEqual(['2024-01-01', '2024-02-01']);
  expect(names(cron('0 6,18 * * *'), '2024-01-01')).toEqual(['2024-01-01T06:00Z', '2024-01-01T18:00Z']);
  expect(names(cron('0 2 13 * 5'), '2024-02-08', '2024-02-16')).toEqual(['2024-02-09', '2024-02-13', '2024-02-16']);
});

test('a day that a zone skipped is no interval', () => {
  expect(names(daily('02:00', { timeZone: 'Pacific/Apia' }), '2011-12-29', '2011-12-31')).toEqual([
    '2011-12-29',
    '2011-12-31',
  ]);
});

test('a tick looks back, but not past the start; a date is refused before it', () => {
  const pipeline = { name: 'p', schedule: daily('02:00', { lookback: 2, start: '2024-01-02' }) };
  const read = (input: object, tick?: string) =>
    readRunInput(input, { pipeline, tick, defaultDatabase: 'db' }).intervalName;
  expect([read({}, '2024-01-10T02:00:00Z'), read({}, '2024-01-04T02:00:00Z')]).toEqual([
    '2024-01-07..2024-01-09',
    '2024-01-02..2024-01-03',
  ]);
  expect(read({ date: 20240109 })).toBe('2024-01-09');
  expect(() => read({ date: 20240101 })).toThrow('The schedule starts with 2024-01-02');
});

test('with a calendar, a weekend and a holiday belong to the business day before them', () => {
  const calendar = businessDays({ holidays: ['2024-04-01', '03-29'] });
  const pipeline = { name: 'p', schedule: daily('02:00', { calendar, lookback: 1 }) };
  const read = (input: object, tick?: string) => readRunInput(input, { pipeline, tick, defaultDatabase: 'db' });

  expect(names(pipeline.schedule, '2024-03-30', '2024-04-03')).toEqual(['2024-03-28', '2024-04-02', '2024-04-03']);
  expect(read({ date: 20240331 }).interval).toEqual({ start: '2024-03-28T00:00:00Z', end: '2024-04-02T00:00:00Z' });
  expect(read({}, '2024-04-02T02:00:00Z').intervalName).toBe('2024-03-27..2024-03-28');
});

test.each<[() => unknown, string]>([
  [() => daily('2:00'), "takes a time such as '02:00'"],
  [() => daily('02:00', { timeZone: 'Mars/Olympus' }), 'is not a time zone'],
  [() => cron('* * *'), 'needs five fields'],
  [() => cron('0 0 L * *'), 'not supported'],
  [() => cron('0 0 30 2 *'), '0 0 30 2 *'],
  [() => businessDays({ holidays: ['2025-02-29'] }), 'cannot be a holiday'],
  [() => businessDays({ weekdays: [] }), 'takes weekdays such as'],
  [() => cron('0 0 * * 6', { calendar: businessDays() }), 'never ticks on business days'],
  [() => hourly(5, { calendar: businessDays() }), "use cron('5 * * * *', { calendar })"],
  [() => monthly('02:00', { calendar: businessDays() }), 'Only daily() and cron()'],
])('a schedule that cannot be is refused: %s', (define, message) => {
  expect(define).toThrow(message);
});

test('a backfill batches only intervals that touch', () => {
  const schedule = daily();
  const plan = (options: object) => {
    const backfill = readBackfillInput({ pipeline: 'p', start: 20240101, end: 20240106, ...options });
    return runsOf(intervalsOf(backfill, schedule, 0).toSpliced(3, 1), backfill, schedule).map(({ name }) =>
      name.replaceAll('2024-01-0', ''),
    );
  };
  expect([plan({ batch: 2 }), plan({ singleRun: true }), plan({ batch: 2, reverse: true })]).toEqual([
    ['1..2', '3', '5..6'],
    ['1..3', '5..6'],
    ['5..6', '2..3', '1'],
  ]);
});

describe('in any zone', () => {
  const awkward = [
    'America/Chicago',
    'America/Havana',
    'America/Sao_Paulo',
    'America/Nuuk',
    'Australia/Lord_Howe',
    'Asia/Kathmandu',
    'Antarctica/Troll',
    'Pacific/Chatham',
    'Africa/Casablanca',
  ];
  const timeZone = fc.oneof(fc.constantFrom(...awkward), fc.constantFrom(...Intl.supportedValuesOf('timeZone')));
  const at = fc.constantFrom('00:00', '00:30', '01:00', '02:00', '02:45', '23:30');
  const year = fc.integer({ min: 2012, max: 2030 });
  const seeded = { seed: 20240310, numRuns: 60 };

  test('intervals leave no gap and no overlap, and each name reads back as its interval', () => {
    const kinds = [
      (options) => hourly(0, options),
      (options) => daily('02:00', options),
      (options) => weekly('sunday', '00:00', options),
      (options) => monthly('00:00', options),
      (options) => cron('30 0,2,23 * * *', options),
    ];
    fc.assert(
      fc.property(fc.constantFrom(...kinds), timeZone, year, fc.constantFrom('03', '09'), (kind, zone, y, month) => {
        const { grid } = kind({ timeZone: zone });
        const whole = grid.spanOf(`${y}-${month}-01`, `${y}-${month === '03' ? '04' : '11'}-10`);
        let reached = whole.from;
        for (const span of grid.split(whole)) {
          const name = grid.nameOf(span);
          const views = [spanOf(grid.intervalOf(span)), grid.spanOf(name, name), grid.closedBy(span.to)];
          const sound = span.from === reached && span.to > span.from && grid.floor(span.to - 1) === span.from;
          if (!sound || views.some(({ from, to }) => from !== span.from || to !== span.to)) {
            throw new Error(`${name} is wrong`);
          }
          reached = span.to;
        }
        expect(reached).toBe(whole.to);
      }),
      seeded,
    );
  });

  test('whatever the calendar, ticks run each interval once, on its days alone, and leave no gap', () => {
    const week = ['sunday', 'monday', 'tuesday', 'wednesday', 'thursday', 'friday', 'saturday'] as const;
    const dateOf = (day: number) => new Date(day * DAY).toISOString().slice(0, 10);
    const closed = fc.array(fc.integer({ min: 0, max: 70 }), { maxLength: 20 });
    fc.assert(
      fc.property(
        at,
        timeZone,
        year,
        fc.subarray([...week], { minLength: 1 }),
        closed,
        (time, zone, y, weekdays, off) => {
          const first = Date.UTC(y, 1, 20) / DAY;
          const holidays = off.map((day) => dateOf(first + day));
          const days = Array.from({ length: 90 }, (_, day) => first + day);
          // 1 January 1970 was a Thursday.
          const open = days.filter((day) => weekdays.includes(week[(day + 4) % 7]!) && !holidays.includes(dateOf(day)));
          const { grid } = daily(time, { timeZone: zone, calendar: businessDays({ weekdays, holidays }) });
          const spans = days.flatMap((day) => ticksOn(grid.pattern, grid.zone, day)).map((tick) => grid.closedBy(tick));

          expect(spans.slice(1).map((span) => grid.nameOf(span))).toEqual(open.slice(0, -1).map(dateOf));
          expect(spans.slice(1).map(({ from }) => from)).toEqual(spans.slice(0, -1).map(({ to }) => to));
          expect(grid.split(grid.spanOf(dateOf(open[0]!), dateOf(open.at(-1)! - 1)))).toEqual(spans.slice(1));
        },
      ),
      seeded,
    );
  });

  test("a year's daily ticks run each of its days exactly once, from one local midnight to the next", () => {
    fc.assert(
      fc.property(at, timeZone, year, (time, zone, y) => {
        const { grid } = daily(time, { timeZone: zone });
        const localDate = new Intl.DateTimeFormat('sv', { timeZone: zone });
        const first = Date.UTC(y, 0, 1) / DAY;
        for (let day = first; day < first + 365; day++) {
          const closed = ticksOn(grid.pattern, grid.zone, day + 1).map((tick) => grid.closedBy(tick));
          const { from = NaN, to = NaN } = closed[0] ?? {};
          const date = new Date(day * DAY).toISOString().slice(0, 10);
          const partitions = daysOf(grid.intervalOf({ from, to }));
          const right =
            closed.length === 1 &&
            localDate.format(from) === date &&
            localDate.format(from - 1) < date &&
            Math.abs(to - from - DAY) <= 3 * HOUR;
          if (!right || !partitions.whole || partitions.first !== day || partitions.last !== day) {
            throw new Error(`${date} is wrong`);
          }
        }
      }),
      seeded,
    );
  });
});
