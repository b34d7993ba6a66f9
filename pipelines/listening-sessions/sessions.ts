import { type Dataset, fn, sessionize, string } from 'headrace';
import type { Play, Session } from './tables';

/** A user's next session starts after a pause of strictly more than the gap. Midnight ends none. */
export function sessionsOf(plays: Dataset<Play>, gapMinutes: number): Dataset<Session> {
  return sessionize(plays, { by: ['user_id'], at: 'played_at', gapMinutes, as: 'number' })
    .groupBy('user_id', 'number')
    .agg((p) => ({
      start_time: fn.min(p.played_at),
      end_time: fn.max(p.played_at),
      track_count: fn.count(),
      distinct_track_count: fn.count_distinct(p.track_key),
    }))
    .dropNulls('start_time', 'end_time')
    .select(
      (s) => ({ session_id: fn.concat(s.user_id, '_', s.number.cast(string())) }),
      'user_id',
      'start_time',
      'end_time',
      (s) => ({ duration_seconds: fn.timestampdiff('second', s.start_time, s.end_time) }),
      'track_count',
      'distinct_track_count',
    );
}
