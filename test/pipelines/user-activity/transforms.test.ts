import { days } from 'headrace';
import { userActivitySummary } from '../../../pipelines/user-activity/tables';
import {
  aggregateUserActivity,
  enrichPurchasesWithProfiles,
  enrichUserEventsWithProfiles,
  filterAndDedupePurchases,
  filterAndDedupeUserEvents,
} from '../../../pipelines/user-activity/transforms';
import { at, eventRows, purchaseRows, userRows } from './rows';

const january = days('2024-01-01', '2024-01-31');
const cleanEvents = (...rows: Parameters<typeof eventRows>) => filterAndDedupeUserEvents(eventRows(...rows), january);
const cleanPurchases = (...rows: Parameters<typeof purchaseRows>) =>
  filterAndDedupePurchases(purchaseRows(...rows), january);

describe('filterAndDedupeUserEvents', () => {
  const ids = (...names: string[]) => names.map((event_id) => ({ event_id }));

  test('both ends of the range count, and nothing beyond them', async () => {
    const given = ['2023-12-31', '2024-01-01', '2024-01-31', '2024-02-01'].map((day) => ({
      event_id: day,
      event_timestamp: at('10:00', day),
    }));
    await expect(cleanEvents(...given).select('event_id')).toHaveRows(ids('2024-01-01', '2024-01-31'));
  });

  test('an event needs a user and a type, but no session', async () => {
    const kept = cleanEvents({ user_id: null }, { event_type: null }, { event_id: 'sessionless', session_id: null });
    await expect(kept.select('event_id')).toHaveRows(ids('sessionless'));
  });

  test('the latest of a kind wins, and on equal times the greatest id', async () => {
    const kept = cleanEvents(
      { event_id: 'e9', event_timestamp: at('09:00') },
      { event_id: 'e2' },
      { event_id: 'e3' },
      { event_id: 'e1' },
    );
    await expect(kept.select('event_id')).toHaveRows(ids('e3'));
  });

  test('another day, user, session or type is not a repeat', async () => {
    const given = [
      {},
      { event_timestamp: at('10:00', '2024-01-02') },
      { user_id: 'u2' },
      { session_id: 's2' },
      { event_type: 'view' },
    ];
    await expect(cleanEvents(...given)).toHaveRows(given.map(eventRows.row));
  });

  test('copies of one event that disagree give the same row in either order', async () => {
    const copies = [{ device_type: 'desktop' }, { device_type: 'mobile' }];
    await expect(cleanEvents(...copies)).toHaveRows(await cleanEvents(...copies.toReversed()).collect());
  });
});

describe('filterAndDedupePurchases', () => {
  const amounts = (...rows: Parameters<typeof purchaseRows>) => cleanPurchases(...rows).select('purchase_amount');

  test('a refund cancels the purchase it repeats', async () => {
    await expect(cleanPurchases({}, { is_refunded: true, purchase_timestamp: at('11:00') })).toHaveRows([]);
  });

  test('on equal times a refund wins, even over a greater amount', async () => {
    await expect(cleanPurchases({ purchase_amount: 99 }, { is_refunded: true })).toHaveRows([]);
  });

  test('a version after the refund counts again', async () => {
    await expect(amounts({ is_refunded: true }, { purchase_amount: 7, purchase_timestamp: at('11:00') })).toHaveRows([
      { purchase_amount: 7 },
    ]);
  });

  test('a null refund flag is no refund, and ties with false, so the greater amount wins', async () => {
    await expect(
      amounts({ is_refunded: false, purchase_amount: 5 }, { is_refunded: null, purchase_amount: 6 }),
    ).toHaveRows([{ purchase_amount: 6 }]);
  });

  test('only a finite amount above zero counts', async () => {
    const given = [null, 0, -5, NaN, Infinity, 0.01].map((purchase_amount, n) => ({
      transaction_id: `t${n}`,
      purchase_amount,
    }));
    await expect(amounts(...given)).toHaveRows([{ purchase_amount: 0.01 }]);
  });

  test('a latest version with no amount does not bring back an earlier one', async () => {
    await expect(cleanPurchases({}, { purchase_amount: null, purchase_timestamp: at('11:00') })).toHaveRows([]);
  });

  test('a refund on another day leaves the purchase, and days outside the range are left out', async () => {
    const refund = { is_refunded: true, purchase_timestamp: at('10:00', '2024-01-02') };
    await expect(amounts({}, refund, { purchase_timestamp: at('10:00', '2024-02-01') })).toHaveRows([
      { purchase_amount: 10 },
    ]);
  });
});

describe.each([
  [
    'enrichUserEventsWithProfiles',
    (users) =>
      enrichUserEventsWithProfiles(cleanEvents({}), users).select(
        'user_id',
        'username',
        'age_group',
        'country',
        'subscription_tier',
      ),
  ],
  [
    'enrichPurchasesWithProfiles',
    (users) =>
      enrichPurchasesWithProfiles(cleanPurchases({}), users).select(
        'user_id',
        'username',
        'age_group',
        'country',
        'subscription_tier',
      ),
  ],
])('%s', (_, enrich) => {
  const profile = { user_id: 'u1', username: 'first', age_group: '25-34', country: 'DE', subscription_tier: 'pro' };

  test('adds the profile', async () => {
    await expect(enrich(userRows(profile, { user_id: 'u2' }))).toHaveRows([profile]);
  });

  test('drops an inactive user', async () => {
    await expect(enrich(userRows({ is_active: false }))).toHaveRows([]);
  });

  test('keeps a user who is not known to be inactive', async () => {
    await expect(enrich(userRows({ ...profile, is_active: null }))).toHaveRows([profile]);
  });

  test('keeps a user with no profile, with nulls', async () => {
    await expect(enrich(userRows())).toHaveRows([{ user_id: 'u1' }]);
  });
});

describe('aggregateUserActivity', () => {
  const summarize = (events: Parameters<typeof eventRows>, bought: Parameters<typeof purchaseRows> = []) =>
    aggregateUserActivity(
      enrichUserEventsWithProfiles(cleanEvents(...events), userRows()),
      enrichPurchasesWithProfiles(cleanPurchases(...bought), userRows()),
    );

  test("has the output table's columns", async () => {
    await expect(summarize([{}])).toHaveSchema(userActivitySummary);
  });

  test('counts events and sessions, and finds the first and the last', async () => {
    const summary = summarize([
      {},
      { event_type: 'view', event_timestamp: at('08:00') },
      { session_id: 's2', event_timestamp: at('12:00') },
      { session_id: null },
    ]);
    await expect(
      summary.select('total_events', 'unique_sessions', 'first_event_timestamp', 'last_event_timestamp'),
    ).toHaveRows([
      { total_events: 4, unique_sessions: 2, first_event_timestamp: at('08:00'), last_event_timestamp: at('12:00') },
    ]);
  });

  test('"most common" ignores nulls, and takes the smallest on a tie', async () => {
    const devices = [null, null, null, 'tablet', 'tablet', 'mobile', 'mobile', 'desktop'];
    const summary = summarize(
      devices.map((device_type, n) => ({ device_type, session_id: `s${n}`, event_type: n < 4 ? 'view' : 'cart' })),
    );
    await expect(summary.select('most_common_device', 'most_common_event_type')).toHaveRows([
      { most_common_device: 'mobile', most_common_event_type: 'cart' },
    ]);
  });

  test('purchases count on their own day, and are 0 on a day with none', async () => {
    const summary = summarize(
      [{}, { event_timestamp: at('10:00', '2024-01-02') }],
      [{}, { transaction_id: 't2', purchase_amount: 20 }],
    );
    await expect(
      summary.select('partition_date', 'total_purchases', 'total_purchase_amount', 'avg_purchase_amount'),
    ).toHaveRows([
      { partition_date: 20240101, total_purchases: 2, total_purchase_amount: 30, avg_purchase_amount: 15 },
      { partition_date: 20240102, total_purchases: 0, total_purchase_amount: 0, avg_purchase_amount: 0 },
    ]);
  });

  test('amounts add up as decimals do', async () => {
    const summary = summarize([{}], [{ purchase_amount: 0.1 }, { transaction_id: 't2', purchase_amount: 0.2 }]);
    await expect(summary.select('total_purchase_amount')).toHaveRows([{ total_purchase_amount: 0.3 }]);
  });

  test('a buyer with no event gets no row', async () => {
    await expect(summarize([], [{}])).toHaveRows([]);
  });
});
