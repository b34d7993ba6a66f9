import { table } from 'headrace';
import { rowBuilder } from 'headrace/testing';
import { eventColumns, userColumns } from '../../../pipelines/user-metrics/columns';
import {
  builtInBucket,
  filterEvents,
  rankInCountry,
  totalByUser,
  udfBucket,
} from '../../../pipelines/user-metrics/transforms';

const events = rowBuilder(table('events', { columns: eventColumns }), {
  user_id: 'u',
  event_type: 'click',
  ts: '2024-01-01T12:00Z',
});
const users = rowBuilder(table('users', { columns: userColumns }));

test('clicks and purchases count from the first instant, and not at the last', async () => {
  const kept = [{ ts: '2024-01-01T00:00Z' }, { event_type: 'purchase', ts: '2024-01-01T23:59:59.999999Z' }];
  const given = events(...kept, { event_type: 'view' }, { ts: '2024-01-02T00:00Z' }, { ts: '2023-12-31T23:59:59Z' });
  await expect(filterEvents(given, '2024-01-01', '2024-01-02')).toHaveRows(kept.map((event) => events.row(event)));
});

test('revenue is an exact sum, and 0 where there is no amount', async () => {
  const given = events({ amount: 0.1 }, { amount: 0.2 }, {}, { user_id: 'none' });
  await expect(totalByUser(given, builtInBucket).drop('score_bucket')).toHaveRows([
    { user_id: 'u', revenue: 0.3, event_count: 3 },
    { user_id: 'none', revenue: 0, event_count: 1 },
  ]);
});

test.each(Object.entries({ builtInBucket, udfBucket }))('%s goes by the highest score', async (_, bucket) => {
  const expected = { 49: 'low', 50: 'medium', 79: 'medium', 80: 'high', null: 'unknown' };
  const given = Object.keys(expected).flatMap((user_id) => [{ user_id, score: JSON.parse(user_id) }, { user_id }]);
  await expect(
    totalByUser(events(...given, { user_id: '80', score: 1 }), bucket).select('user_id', 'score_bucket'),
  ).toHaveRows(Object.entries(expected).map(([user_id, score_bucket]) => ({ user_id, score_bucket })));
});

test('users are ranked within their country, ties share a rank, and those with none are kept', async () => {
  const amounts = { a: 5, b: 9, c: 9, d: 1, stranger: 2 };
  const totals = totalByUser(
    events(...Object.entries(amounts).map(([user_id, amount]) => ({ user_id, amount }))),
    builtInBucket,
  );
  const known = users(...['a', 'b', 'c', 'idle'].map((user_id) => ({ user_id, country: 'US' })), {
    user_id: 'd',
    country: 'DE',
  });
  const ranked = await rankInCountry(totals, known).collect();
  expect(ranked.map((user) => `${user.country} ${user.country_rank} ${user.user_id}`)).toEqual([
    'null 1 stranger',
    'DE 1 d',
    'US 1 b',
    'US 1 c',
    'US 3 a',
  ]);
});
