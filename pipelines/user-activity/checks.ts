import { type Dataset, fn, noRows } from 'headrace';
import type { UserActivitySummary } from './tables';
import type { EnrichedPurchase } from './transforms';

/** A buyer with no event that day gets no row, so the summary's revenue falls short of the day's. */
export function buyersHaveEvents(purchases: Dataset<EnrichedPurchase>) {
  return noRows('buyers have events that day', (summary: Dataset<UserActivitySummary>) =>
    purchases.select('user_id', 'partition_date').distinct().join(summary, ['user_id', 'partition_date'], 'anti'),
  );
}

/** Amounts are summed as they are, never converted. */
export function oneCurrencyPerDay(purchases: Dataset<EnrichedPurchase>) {
  return noRows('one currency per user and day', () =>
    purchases
      .dropNulls('user_id')
      .groupBy('user_id', 'partition_date')
      .agg((p) => ({ currencies: fn.count_distinct(p.currency) }))
      .filter((day) => day.currencies.gt(1)),
  );
}
