import { rowBuilder } from 'headrace/testing';
import { lookupUser, purchases, userEvents } from '../../../pipelines/user-activity/tables';

export const at = (time: string, day = '2024-01-01') => `${day}T${time}:00Z`;

export const eventRows = rowBuilder(userEvents, {
  event_id: 'e1',
  user_id: 'u1',
  event_type: 'click',
  session_id: 's1',
  event_timestamp: at('10:00'),
});

export const purchaseRows = rowBuilder(purchases, {
  transaction_id: 't1',
  user_id: 'u1',
  purchase_amount: 10,
  purchase_timestamp: at('10:00'),
});

export const userRows = rowBuilder(lookupUser, { user_id: 'u1', is_active: true });
