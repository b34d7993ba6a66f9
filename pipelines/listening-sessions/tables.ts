import { int, long, type RowOf, string, table, timestamp } from 'headrace';

/** Every line of the input, with a verdict. One that is rejected keeps its text. */
export const bronzePlays = table('bronze_plays', {
  columns: {
    user_id: string().nullable(),
    played_at: timestamp().nullable(),
    artist_id: string().nullable(),
    artist_name: string().nullable(),
    track_id: string().nullable(),
    track_name: string().nullable(),
    invalid_ids: int(),
    rejection: string().nullable(),
    line: string().nullable(),
  },
});

export const quarantinedPlays = table('quarantined_plays', { columns: { reason: string(), line: string() } });

export const silverPlays = table('silver_plays', {
  columns: {
    user_id: string(),
    played_at: timestamp(),
    artist_id: string().nullable(),
    artist_name: string(),
    track_id: string().nullable(),
    track_name: string(),
    track_key: string(),
  },
});

/** One row, about the cleaning that made the silver plays. A later stage that runs alone goes by it. */
export const silverCleaning = table('silver_cleaning', {
  columns: { total_records: long(), valid_records: long(), with_track_id: long(), invalid_ids: long() },
});

export const goldSessions = table('gold_sessions', {
  columns: {
    session_id: string(),
    user_id: string(),
    start_time: timestamp(),
    end_time: timestamp(),
    duration_seconds: long(),
    track_count: long(),
    distinct_track_count: long(),
  },
});

export const goldTopSessions = table('gold_top_sessions', { columns: { rank: int(), ...goldSessions.columns } });

export const resultsTopSongs = table('results_top_songs', {
  columns: {
    rank: int(),
    track_name: string(),
    artist_name: string(),
    play_count: long(),
    session_count: long(),
    user_count: long(),
  },
});

export type JudgedPlay = RowOf<typeof bronzePlays>;
export type QuarantinedPlay = RowOf<typeof quarantinedPlays>;
export type Play = RowOf<typeof silverPlays>;
export type Cleaning = RowOf<typeof silverCleaning>;
export type Session = RowOf<typeof goldSessions>;
export type TopSession = RowOf<typeof goldTopSessions>;
export type TopSong = RowOf<typeof resultsTopSongs>;
