// Every rule here works within one day, which is why a run over many days equals the runs of each.
import { type Dataset, decimal, double, fn, type Interval, type NotNull } from 'headrace';
import type { Purchase, UserActivitySummary, UserEvent, UserProfile } from './tables';

const PROFILE = ['username', 'age_group', 'country', 'subscription_tier'] as const;
type Profile = Pick<UserProfile, (typeof PROFILE)[number]>;

export type FilteredUserEvent = NotNull<UserEvent, 'user_id' | 'event_type'>;
export type FilteredPurchase = NotNull<Purchase, 'purchase_amount' | 'is_refunded'>;
export type EnrichedUserEvent = FilteredUserEvent & Profile;
export type EnrichedPurchase = FilteredPurchase & Profile;

/** The latest event of each kind in each user's session and day. */
export function filterAndDedupeUserEvents(events: Dataset<UserEvent>, days: Interval): Dataset<FilteredUserEvent> {
  return events
    .filter((e) => e.partition_date.within(days))
    .dropNulls('user_id', 'event_type')
    .latestBy(
      ['partition_date', 'user_id', 'session_id', 'event_type'],
      ['event_timestamp', 'event_id', 'device_type', 'page_url'],
    );
}

/** The latest version of each purchase, if it is paid for and not refunded. */
export function filterAndDedupePurchases(purchases: Dataset<Purchase>, days: Interval): Dataset<FilteredPurchase> {
  // Dedupe first: otherwise a refunded purchase still counts through its earlier version.
  const latest = purchases
    .filter((p) => p.partition_date.within(days))
    .fillNulls({ is_refunded: false })
    .latestBy(
      ['partition_date', 'transaction_id'],
      ['purchase_timestamp', 'is_refunded', 'purchase_amount', 'user_id', 'product_id', 'payment_method', 'currency'],
    );
  // Spark ranks NaN above every number, so "below infinity" keeps out both.
  return latest
    .dropNulls('purchase_amount')
    .filter((p) => p.is_refunded.not().and(p.purchase_amount.gt(0)).and(p.purchase_amount.lt(Infinity)));
}

/** Adds each user's profile. Inactive users are dropped; those with no profile are kept, with nulls. */
export function enrichUserEventsWithProfiles(
  events: Dataset<FilteredUserEvent>,
  users: Dataset<UserProfile>,
): Dataset<EnrichedUserEvent> {
  return events
    .join(profiles(users), ['user_id'], 'left')
    .filter((e) => e.is_active.orElse(true))
    .drop('is_active');
}

/** Adds each buyer's profile, by the same rules as for events. */
export function enrichPurchasesWithProfiles(
  purchases: Dataset<FilteredPurchase>,
  users: Dataset<UserProfile>,
): Dataset<EnrichedPurchase> {
  return purchases
    .join(profiles(users), ['user_id'], 'left')
    .filter((p) => p.is_active.orElse(true))
    .drop('is_active');
}

/** One row for each user and day with events. */
export function aggregateUserActivity(
  events: Dataset<EnrichedUserEvent>,
  purchases: Dataset<EnrichedPurchase>,
): Dataset<UserActivitySummary> {
  const activity = events.groupBy('user_id', 'partition_date', ...PROFILE).agg((e) => ({
    total_events: fn.count(),
    unique_sessions: fn.count_distinct(e.session_id),
    most_common_device: fn.mode(e.device_type),
    most_common_event_type: fn.mode(e.event_type),
    first_event_timestamp: fn.min(e.event_timestamp),
    last_event_timestamp: fn.max(e.event_timestamp),
  }));

  const spending = purchases.groupBy('user_id', 'partition_date').agg((p) => {
    // A sum of doubles depends on the order of the rows; a sum of decimals does not.
    const total = fn.sum(p.purchase_amount.cast(decimal(38, 6))).cast(double());
    return { total_purchases: fn.count(), total_purchase_amount: total, avg_purchase_amount: total.div(fn.count()) };
  });

  return activity
    .join(spending, ['user_id', 'partition_date'], 'left')
    .fillNulls({ total_purchases: 0, total_purchase_amount: 0, avg_purchase_amount: 0 });
}

function profiles(users: Dataset<UserProfile>) {
  return users.select('user_id', 'is_active', ...PROFILE).hint('broadcast');
}
