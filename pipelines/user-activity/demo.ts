import { decimal, fn, readTableAsDataset, type RowInput, writeDatasetToTable } from 'headrace';
import { type Demo, seededRandom } from '../demo';
import { userActivity } from './pipeline';
import {
  lookupUser,
  type Purchase,
  purchases,
  userActivitySummary,
  type UserEvent,
  userEvents,
  type UserProfile,
} from './tables';

const USERS = 200;
const SESSIONS_A_DAY = 150;

/** A week in a made-up shop, the same every time, with the repeats and refunds that the pipeline is there to handle. */
export function sampleWeek() {
  const random = seededRandom();
  const oneOf = (...choices: string[]) => choices[Math.floor(random() * choices.length)];

  const users = Array.from({ length: USERS }, (_, n): RowInput<UserProfile> => ({
    user_id: `u${n}`,
    username: `user${n}`,
    age_group: oneOf('18-24', '25-34', '35-54', '55+'),
    country: oneOf('US', 'DE', 'JP', 'BR'),
    subscription_tier: oneOf('free', 'free', 'pro'),
    is_active: random() > 0.05,
  }));

  const events: RowInput<UserEvent>[] = [];
  const bought: RowInput<Purchase>[] = [];
  for (let session = 0; session < 7 * SESSIONS_A_DAY; session++) {
    const day = 1 + Math.floor(session / SESSIONS_A_DAY);
    const start = Date.UTC(2024, 0, day, 0, Math.floor(random() * 1380));
    const at = (minutes: number) => new Date(start + minutes * 60_000);
    const visit = { user_id: `u${Math.floor(random() ** 2 * USERS)}`, partition_date: 20240100 + day };

    const common = { ...visit, session_id: `s${session}`, device_type: oneOf('mobile', 'mobile', 'desktop', 'tablet') };
    for (let minute = 0; minute < 30 && (minute === 0 || random() < 0.75); minute++) {
      const event_type = oneOf('view', 'view', 'click', 'search', 'cart');
      events.push({ ...common, event_id: `e${events.length}`, event_type, event_timestamp: at(minute) });
    }
    if (random() < 0.2) {
      const purchase = {
        ...visit,
        transaction_id: `t${session}`,
        currency: 'USD',
        purchase_amount: Math.floor(500 + random() * 15_000) / 100,
      };
      bought.push({ ...purchase, purchase_timestamp: at(30) });
      if (random() < 0.1) bought.push({ ...purchase, purchase_timestamp: at(50), is_refunded: true });
    }
  }
  return { users, events, purchases: bought };
}

export const userActivityDemo: Demo = {
  pipeline: userActivity,

  async play({ platform, run }) {
    const sample = sampleWeek();
    const mode = 'replace';
    await Promise.all([
      writeDatasetToTable(platform, platform.createDataset(userEvents.columns, sample.events), userEvents, { mode }),
      writeDatasetToTable(platform, platform.createDataset(purchases.columns, sample.purchases), purchases, { mode }),
      writeDatasetToTable(platform, platform.createDataset(lookupUser.columns, sample.users), lookupUser, { mode }),
    ]);
    await run({ start: '2024-01-01', end: '2024-01-07' });

    const summary = await readTableAsDataset(platform, userActivitySummary);
    console.log('The five best days of single users, from demo.user_activity_summary:\n');
    await summary
      .sort((s) => [s.total_purchase_amount.desc(), s.user_id])
      .limit(5)
      .select('partition_date', 'user_id', 'country', 'total_events', 'total_purchases', 'total_purchase_amount')
      .show();

    console.log('\nThe week:\n');
    await summary
      .groupBy('partition_date')
      .agg((s) => ({
        users: fn.count(),
        events: fn.sum(s.total_events),
        sessions: fn.sum(s.unique_sessions),
        purchases: fn.sum(s.total_purchases),
        revenue: fn.sum(s.total_purchase_amount.cast(decimal(12, 2))),
      }))
      .sort('partition_date')
      .show();
  },

  tryNext: () => [
    'sql --database demo "SELECT * FROM user_activity_summary LIMIT 5"',
    'run user-activity --database demo --date 2024-01-03',
  ],
};
