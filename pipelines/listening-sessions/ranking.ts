import { type Columns, type Dataset, fn, type SortKey } from 'headrace';
import type { Play, Session, TopSession, TopSong } from './tables';

/** Those with the most tracks; on a tie the longer in whole minutes, then the earlier. */
export function topSessions(sessions: Dataset<Session>, count: number): Dataset<TopSession> {
  return firstBy(sessions, count, (s) => [
    s.track_count.desc(),
    fn.div(s.duration_seconds, 60).desc(),
    s.start_time.asc(),
    s.session_id.asc(),
  ]);
}

/** The songs played most in some sessions. A song is an artist and a name, since one song has several MBIDs or none. */
export function topSongs(plays: Dataset<Play>, sessions: Dataset<TopSession>, count: number): Dataset<TopSong> {
  const songs = plays
    .join(sessions.hint('broadcast'), ['user_id'])
    .filter((p) => p.played_at.between(p.start_time, p.end_time))
    .groupBy('track_name', 'artist_name')
    .agg((p) => ({
      play_count: fn.count(),
      session_count: fn.count_distinct(p.session_id),
      user_count: fn.count_distinct(p.user_id),
    }));
  return firstBy(songs, count, (s) => [
    s.play_count.desc(),
    s.session_count.desc(),
    s.user_count.desc(),
    s.track_name.asc(),
    s.artist_name.asc(),
  ]);
}

/** Cut off first, so that only those few are brought together to be numbered. */
function firstBy<R>(rows: Dataset<R>, count: number, order: (row: Columns<R>) => SortKey[]) {
  return rows
    .sort(order)
    .limit(count)
    .withColumns((row) => ({ rank: fn.row_number().over({ orderBy: order(row) }) }));
}
