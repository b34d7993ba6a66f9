import {
  type Column,
  type Dataset,
  decimal,
  type Double,
  double,
  fn,
  type Int,
  int,
  type Long,
  string,
  type Text,
} from 'headrace';
import type { Event, User } from './columns';

export interface UserTotals {
  user_id: Text;
  revenue: Double;
  event_count: Long;
  score_bucket: Text;
}

export type UserMetrics = UserTotals & { country: Text | null; country_rank: Int };

type Bucketing = (score: Column<Int | null>) => Column<Text>;

const [HIGH, MEDIUM] = [80, 50];

export const builtInBucket: Bucketing = (score) =>
  fn.when(score.isNull(), 'unknown').when(score.gte(HIGH), 'high').when(score.gte(MEDIUM), 'medium').otherwise('low');

const scoreBucket = fn.udf('score_bucket', {
  params: { score: int().nullable() },
  returns: string(),
  body: `CASE WHEN score IS NULL THEN 'unknown' WHEN score >= ${HIGH} THEN 'high' WHEN score >= ${MEDIUM} THEN 'medium' ELSE 'low' END`,
});

/** The same, by a function that is registered on the server. */
export const udfBucket: Bucketing = (score) => scoreBucket({ score });

/** Clicks and purchases from one instant up to, but not at, another. */
export function filterEvents(events: Dataset<Event>, from: string, to: string): Dataset<Event> {
  return events.filter((e) => e.event_type.isIn(['click', 'purchase']).and(e.ts.gte(from)).and(e.ts.lt(to)));
}

/** One row for each user with events, in the bucket of their highest score. */
export function totalByUser(events: Dataset<Event>, bucketOf: Bucketing): Dataset<UserTotals> {
  return events
    .groupBy('user_id')
    .agg((e) => ({
      // A sum of doubles depends on the order of the rows; a sum of decimals does not.
      revenue: fn
        .sum(e.amount.cast(decimal(38, 6)))
        .cast(double())
        .orElse(0),
      event_count: fn.count(),
      best: fn.max(e.score),
    }))
    .withColumns((u) => ({ score_bucket: bucketOf(u.best) }))
    .drop('best');
}

/** Adds each user's country, which may be unknown, and their rank by revenue within it. Ties share a rank. */
export function rankInCountry(totals: Dataset<UserTotals>, users: Dataset<User>): Dataset<UserMetrics> {
  return totals
    .join(users.hint('broadcast'), ['user_id'], 'left')
    .select('country', 'user_id', 'revenue', 'event_count', 'score_bucket', (u) => ({
      country_rank: fn.rank().over({ partitionBy: [u.country], orderBy: [u.revenue.desc()] }),
    }))
    .sort('country', 'country_rank', 'user_id');
}
