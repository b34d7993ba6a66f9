import { string } from 'headrace';
import { rowBuilder, testPlatform } from 'headrace/testing';
import { countPlays, judgePlays, rejectedPlays, validPlays } from '../../../pipelines/listening-sessions/cleaning';
import { params } from '../../../pipelines/listening-sessions/params';
import { topSessions, topSongs } from '../../../pipelines/listening-sessions/ranking';
import { assess, cleaningReport } from '../../../pipelines/listening-sessions/reports';
import { sessionsOf } from '../../../pipelines/listening-sessions/sessions';
import { goldSessions, silverPlays } from '../../../pipelines/listening-sessions/tables';

const rules = params.parse({ input: 'in', out: 'out' });
const MBID = 'a7f7df4a-77d8-4f12-8acd-5c60c93f4de8';
const line = (given = {}) =>
  Object.values({
    user: 'user_000001',
    at: '2009-05-04T23:08:57Z',
    artistId: '',
    artist: 'A',
    trackId: '',
    track: 'T',
    ...given,
  }).join('\t');
const judged = (...lines: string[]) =>
  judgePlays(
    testPlatform().createDataset(
      { line: string() },
      lines.map((text) => ({ line: text })),
    ),
    rules,
  );
const daysFromNow = (days: number) => new Date(Date.now() + days * 86_400_000).toISOString();

describe('cleaning', () => {
  test('text is trimmed and composed, quotes are ordinary, and an MBID that is no UUID is absent', async () => {
    const given = judged(
      line({ artist: ' Bjo\u0308rk ', track: '"12" Mix', trackId: 'none' }),
      line({ trackId: MBID }),
    );
    await expect(validPlays(given).select('artist_name', 'track_id', 'track_key')).toHaveRows([
      { artist_name: 'Björk', track_key: 'Björk — "12" Mix' },
      { artist_name: 'A', track_id: MBID, track_key: MBID },
    ]);
    await expect(countPlays(given)).toHaveRows([
      { total_records: 2, valid_records: 2, with_track_id: 1, invalid_ids: 1 },
    ]);
  });

  test('each line that is rejected is kept with its reason', async () => {
    const rejected = [
      ['wrong field count', line({ more: '' })],
      ['wrong field count', 'user_000001'],
      ['invalid user id', line({ user: 'user_1' })],
      ['invalid user id', line({ user: '' })],
      ['invalid timestamp', line({ at: '2009-02-30T00:00:00Z' })],
      ['invalid timestamp', line({ at: '2009' })],
      ['timestamp out of bounds', line({ at: '1999-12-31T23:59:59Z' })],
      ['timestamp out of bounds', line({ at: daysFromNow(3) })],
      ['blank artist', line({ artist: ' ' })],
      ['blank track', line({ track: '' })],
      ['name too long', line({ track: 'é'.repeat(501) })],
    ] as const;
    const fine = [
      line({ at: '2000-01-01T00:00:00Z' }),
      line({ at: daysFromNow(0.5) }),
      line({ artist: 'é'.repeat(500) }),
    ];
    await expect(rejectedPlays(judged(...fine, ...rejected.map(([, text]) => text)))).toHaveRows(
      rejected.map(([reason, text]) => ({ reason, line: text })),
    );
  });

  test('the report counts reasons, coverage and suspicious users, and no rows score 100', async () => {
    const given = judged(line({ trackId: MBID }), line(), line({ user: 'user_000002' }), line({ track: '' }));
    expect(await cleaningReport(given, countPlays(given), { ...rules, suspiciousPlays: 1 })).toMatchObject({
      totalRecords: 4,
      rejectedRecords: 1,
      rejectionReasons: { 'blank track': 1 },
      qualityScore: 75,
      trackIdCoverage: 100 / 3,
      suspiciousUsers: 1,
      suspiciousUserRatio: 50,
      isSessionAnalysisReady: false,
    });
    expect(await cleaningReport(judged(), countPlays(judged()), rules)).toMatchObject({
      qualityScore: 100,
      isProductionReady: true,
    });
  });
});

const at = (clock: string, day = 1) => `2024-01-0${day}T${clock}Z`;
const plays = rowBuilder(silverPlays, {
  user_id: 'u',
  played_at: at('10:00'),
  artist_name: 'A',
  track_name: 'T',
  track_key: 'k',
});

test('a session lasts through a gap of exactly 20 minutes and through midnight, and ends after a longer one', async () => {
  const given = plays(
    { played_at: at('23:50') },
    { played_at: at('00:10', 2), track_key: 'other' },
    { played_at: at('00:10', 2) },
    { played_at: at('00:30:01', 2) },
    { user_id: 'v', played_at: at('00:20', 2) },
  );
  await expect(
    sessionsOf(given, 20).select('session_id', 'duration_seconds', 'track_count', 'distinct_track_count'),
  ).toHaveRows([
    { session_id: 'u_1', duration_seconds: 1200, track_count: 3, distinct_track_count: 2 },
    { session_id: 'u_2', duration_seconds: 0, track_count: 1, distinct_track_count: 1 },
    { session_id: 'v_1', duration_seconds: 0, track_count: 1, distinct_track_count: 1 },
  ]);
});

test('sessions rank by tracks, then whole minutes, then the earlier start, then the id', async () => {
  const usual = {
    user_id: 'u',
    start_time: at('10:00'),
    end_time: at('11:00'),
    duration_seconds: 60,
    track_count: 5,
    distinct_track_count: 1,
  };
  const given = rowBuilder(goldSessions, usual)(
    { session_id: 'e', duration_seconds: 119 },
    { session_id: 'd' },
    { session_id: 'c', start_time: at('09:00') },
    { session_id: 'b', duration_seconds: 120 },
    { session_id: 'a', track_count: 6 },
  );
  await expect(topSessions(given, 4).select('rank', 'session_id')).toHaveRows(
    ['a', 'b', 'c', 'd'].map((session_id, n) => ({ rank: n + 1, session_id })),
  );
});

test('songs rank by plays in the top sessions, then sessions, then users, then name; their MBIDs do not matter', async () => {
  const played = (user_id: string, clock: string, names: string) =>
    Array.from(names, (track_name, n) => ({ user_id, played_at: at(clock), track_name, track_key: `${n}` }));
  const given = plays(
    ...played('u', '10:00', 'ZZZYXWWVV'),
    ...played('u', '12:00', 'XQ'),
    ...played('v', '10:00', 'YR'),
    ...played('v', '15:00', 'V'),
  );
  const songs = await topSongs(given, topSessions(sessionsOf(given, 20), 3), 5)
    .sort('rank')
    .collect();
  expect(songs.map((song) => `${song.track_name}${song.play_count}`)).toEqual(['Z3', 'Y2', 'X2', 'V2', 'W2']);
});

test.each([
  [95, 50, 'Excellent', 'High', false],
  [95.1, 20, 'Excellent', 'Moderate', true],
  [85, 19.9, 'Good', 'Low', false],
  [70, 10, 'Fair', 'Low', false],
  [69.9, 11, 'Poor', 'Low', false],
  [100, 10, 'Excellent', 'Low', false],
])('a score of %d with %d tracks a session is %s and %s', (score, tracks, ...verdicts) => {
  expect(Object.values(assess(score, tracks))).toEqual(verdicts);
});
