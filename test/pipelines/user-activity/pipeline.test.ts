import fc from 'fast-check';
import { runPipeline, testPlatform } from 'headrace/testing';
import { userActivity } from '../../../pipelines/user-activity/pipeline';
import { userActivitySummary } from '../../../pipelines/user-activity/tables';
import { at, eventRows, purchaseRows, userRows } from './rows';

const date = '2024-01-01';
const nothing = { events: [], purchases: [], users: [] };

test('the result lists each step, the rows read and written, the checks and the snapshots', async () => {
  const events = eventRows({}, { event_id: 'e2' }, { event_timestamp: at('10:00', '2024-01-02') });
  const { result, platform } = await runPipeline(userActivity, {
    date,
    given: { ...nothing, events, users: userRows({}) },
  });

  const rows = (name: string, count: number) => ({
    table: `${platform.database}.${name}`,
    rows: count,
    snapshot: expect.any(String),
  });
  const done = { status: 'done', ms: expect.any(Number) };
  expect(result.steps).toMatchObject([
    { name: 'read-sources', ...done, read: [rows('user_events', 2), rows('purchases', 0), rows('lookup_user', 1)] },
    { name: 'filter-and-dedupe', ...done },
    { name: 'enrich', ...done },
    { name: 'aggregate', ...done },
    { name: 'write', ...done, written: rows('user_activity_summary', 1) },
  ]);
  expect(result.checks.map(({ step, name, status }) => `${step}: ${name} ${status}`)).toEqual([
    'read-sources: unique(user_id) passed',
    'aggregate: buyers have events that day passed',
    'aggregate: one currency per user and day passed',
    'write: unique(user_id, partition_date) passed',
  ]);
});

test('a repeated profile stops the run, and the message gives a query that finds it', async () => {
  const users = userRows(
    { user_id: 'u17' },
    { user_id: 'u17' },
    { user_id: 'u17' },
    { user_id: 'u2' },
    { user_id: 'u2' },
    {},
  );
  await expect(runPipeline(userActivity, { date, given: { ...nothing, users } })).rejects.toThrow(
    /^user-activity 2024-01-01, step read-sources: check unique\(user_id\) failed on \w+\.lookup_user: 2 keys repeat, such as "u17" \(3 rows\); "u2" \(2 rows\)\. See them: headrace sql "SELECT user_id, count\(\*\) FROM /,
  );
});

test('a buyer with no event, and a day in two currencies, are warned of', async () => {
  const purchases = purchaseRows(
    { currency: 'USD' },
    { transaction_id: 't2', currency: 'EUR' },
    { transaction_id: 't3', user_id: 'unseen' },
  );
  const { result } = await runPipeline(userActivity, { date, given: { ...nothing, events: eventRows({}), purchases } });

  expect(result.checks.filter(({ status }) => status === 'warned')).toMatchObject([
    { name: 'buyers have events that day', offenders: 1, message: expect.stringContaining('user_id = "unseen"') },
    { name: 'one currency per user and day', offenders: 1, message: expect.stringContaining('user_id = "u1"') },
  ]);
});

test('a day that has lost its events is emptied, and other days stay', async () => {
  const second = { event_timestamp: at('10:00', '2024-01-02') };
  const given = { ...nothing, events: eventRows({}, second) };
  const { platform } = await runPipeline(userActivity, { start: 20240101, end: 20240102, store: 'iceberg', given });

  const tables = await runPipeline(userActivity, { date, platform, given: { events: [] } });

  await expect((await tables.read(userActivitySummary)).select('partition_date')).toHaveRows([
    { partition_date: 20240102 },
  ]);
});

test('the tables can have other names', async () => {
  const params = { eventsTable: 'clicks', purchasesTable: 'sales', usersTable: 'people', outputTable: 'daily' };
  const tables = await runPipeline(userActivity, {
    date,
    params,
    given: { clicks: eventRows({}), sales: [], people: [] },
  });
  expect(await (await tables.read(userActivitySummary.named('daily'))).count()).toBe(1);
});

test('every input that is missing is named, with how to load it', async () => {
  await expect(runPipeline(userActivity, { date, given: { events: [] } })).rejects.toThrow(
    /headrace load \w+\.purchases <file\.csv>\n.*headrace load \w+\.lookup_user <file\.csv>$/,
  );
});

test('a run over a range equals the runs of its days, whatever the order of the rows', async () => {
  const dates = ['2024-02-28', '2024-02-29', '2024-03-01'];
  const oneOf = <const T>(...values: T[]) => fc.constantFrom(...values);
  const user_id = oneOf('u1', 'u2', 'u3', 'u4', null);
  const time = fc.tuple(oneOf('00:00', '12:00', '23:59'), oneOf(...dates)).map(([clock, day]) => at(clock, day));
  const many = <T>(row: fc.Arbitrary<T>) => fc.array(row, { minLength: 40, maxLength: 120 });

  const events = many(
    fc.record({
      event_id: oneOf('a', 'b', 'c'),
      user_id,
      event_type: oneOf('click', 'view', null),
      session_id: oneOf('s1', 's2', null),
      device_type: oneOf('mobile', 'desktop', null),
      event_timestamp: time,
    }),
  );
  const purchases = many(
    fc.record({
      transaction_id: fc.nat(12).map(String),
      user_id,
      purchase_amount: oneOf(0.1, 0.2, 0.7, 1e9, -1, null),
      is_refunded: oneOf(true, false, false, null),
      purchase_timestamp: time,
    }),
  );
  const users = userRows({ country: 'US' }, { user_id: 'u2', is_active: false }, { user_id: 'u3', is_active: null });

  await fc.assert(
    fc.asyncProperty(events, purchases, async (seen, bought) => {
      const given = { events: eventRows(...seen), purchases: purchaseRows(...bought), users };
      const range = await runPipeline(userActivity, { start: dates[0], end: dates[2], given });

      const platform = testPlatform();
      const reversed = {
        events: eventRows(...seen.toReversed()),
        purchases: purchaseRows(...bought.toReversed()),
        users,
      };
      let daily = await runPipeline(userActivity, { date: dates[2], platform, given: reversed });
      for (const day of dates.slice(0, 2)) daily = await runPipeline(userActivity, { date: day, platform });

      const expected = await (await range.read(userActivitySummary)).collect();
      expect(expected.length).toBeGreaterThan(3);
      await expect(daily.read(userActivitySummary)).toHaveRows(expected);
    }),
    { seed: 20240229, numRuns: 2, endOnFailure: true },
  );
});
