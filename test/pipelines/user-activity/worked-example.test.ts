import { runPipeline } from 'headrace/testing';
import { userActivity } from '../../../pipelines/user-activity/pipeline';
import { userActivitySummary } from '../../../pipelines/user-activity/tables';
import { at, eventRows, purchaseRows, userRows } from './rows';

test.each(['memory', 'iceberg'] as const)('two users on one day, with tables in %s', async (store) => {
  const events = eventRows(
    { event_id: 'e1', user_id: 'user1', session_id: 'session1', event_type: 'click', device_type: 'mobile' },
    { event_id: 'e2', user_id: 'user1', session_id: 'session1', event_type: 'view', device_type: 'mobile' },
    { event_id: 'e3', user_id: 'user2', session_id: 'session2', event_type: 'click', device_type: 'desktop' },
  );
  const purchases = purchaseRows(
    { transaction_id: 't1', user_id: 'user1', purchase_amount: 99.99 },
    { transaction_id: 't2', user_id: 'user2', purchase_amount: 149.99 },
  );
  const users = userRows({ user_id: 'user1', country: 'US' }, { user_id: 'user2', country: 'DE' });

  const tables = await runPipeline(userActivity, { date: '2024-01-01', store, given: { events, purchases, users } });

  const both = { unique_sessions: 1, total_purchases: 1, most_common_event_type: 'click', partition_date: 20240101 };
  const times = { first_event_timestamp: at('10:00'), last_event_timestamp: at('10:00') };
  const spent = (amount: number) => ({ total_purchase_amount: amount, avg_purchase_amount: amount });
  await expect(tables.read(userActivitySummary)).toHaveRows([
    {
      user_id: 'user1',
      country: 'US',
      total_events: 2,
      most_common_device: 'mobile',
      ...spent(99.99),
      ...both,
      ...times,
    },
    {
      user_id: 'user2',
      country: 'DE',
      total_events: 1,
      most_common_device: 'desktop',
      ...spent(149.99),
      ...both,
      ...times,
    },
  ]);
});
