import { boolean, day, double, int, long, type RowOf, string, table, timestamp } from 'headrace';

export const userEvents = table('user_events', {
  columns: {
    event_id: string(),
    user_id: string().nullable(),
    event_type: string().nullable(),
    session_id: string().nullable(),
    page_url: string().nullable(),
    device_type: string().nullable(),
    event_timestamp: timestamp(),
    partition_date: int(),
  },
  partitionedBy: day('partition_date', { from: 'event_timestamp' }),
});

export const purchases = table('purchases', {
  columns: {
    transaction_id: string(),
    user_id: string().nullable(),
    product_id: string().nullable(),
    payment_method: string().nullable(),
    currency: string().nullable(),
    purchase_amount: double().nullable(),
    purchase_timestamp: timestamp(),
    is_refunded: boolean().nullable(),
    partition_date: int(),
  },
  partitionedBy: day('partition_date', { from: 'purchase_timestamp' }),
});

export const lookupUser = table('lookup_user', {
  columns: {
    user_id: string(),
    username: string().nullable(),
    email: string().nullable(),
    age_group: string().nullable(),
    country: string().nullable(),
    subscription_tier: string().nullable(),
    registration_date: timestamp().nullable(),
    is_active: boolean().nullable(),
  },
});

export const userActivitySummary = table('user_activity_summary', {
  columns: {
    user_id: string(),
    username: string().nullable(),
    age_group: string().nullable(),
    country: string().nullable(),
    subscription_tier: string().nullable(),
    total_events: long(),
    unique_sessions: long(),
    total_purchases: long(),
    total_purchase_amount: double(),
    avg_purchase_amount: double(),
    most_common_device: string().nullable(),
    most_common_event_type: string().nullable(),
    first_event_timestamp: timestamp().nullable(),
    last_event_timestamp: timestamp().nullable(),
    partition_date: int(),
  },
  partitionedBy: day('partition_date'),
});

export type UserEvent = RowOf<typeof userEvents>;
export type Purchase = RowOf<typeof purchases>;
export type UserProfile = RowOf<typeof lookupUser>;
export type UserActivitySummary = RowOf<typeof userActivitySummary>;
