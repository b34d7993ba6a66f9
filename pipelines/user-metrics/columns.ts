import { double, int, type RowOf, string, timestamp } from 'headrace';

export const eventColumns = {
  user_id: string(),
  event_type: string(),
  score: int().nullable(),
  amount: double().nullable(),
  ts: timestamp(),
};

export const userColumns = { user_id: string(), country: string().nullable() };

export type Event = RowOf<typeof eventColumns>;
export type User = RowOf<typeof userColumns>;
