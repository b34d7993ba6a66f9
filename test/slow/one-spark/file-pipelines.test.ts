// Real files through the real command line.
import { copyFileSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { testPlatform } from 'headrace/testing';
import { cliIn } from '../../support/cli';
import { testStackEnv } from '../../support/project';
import { beforeRemoval, scratchFile, scratchFolder } from '../../support/scratch';
import { sharedData } from '../../support/shared-data';

const folder = scratchFolder();
const { database } = testPlatform();
let env: NodeJS.ProcessEnv;
let cli: ReturnType<typeof cliIn>;
beforeRemoval(() => cli.ok('down'));
beforeAll(async () => {
  env = { ...(await testStackEnv()), HEADRACE_DATABASE: database };
  cli = cliIn(folder, env);
  await cli.ok('up', '--detach');
});

const saved = (name: string) => readFileSync(join(folder, name), 'utf8');

test("one user's Last.fm history has 1,250 sessions, and its tenth song is Fit Song", async () => {
  const printed = await cli.ok(
    'run',
    'listening-sessions',
    '--input',
    sharedData('lastfm-1k/user_000001_full.tsv'),
    '--out',
    'é out',
  );
  expect(JSON.parse(saved('é out/data-cleaning-report.json'))).toMatchObject({
    validRecords: 16_685,
    qualityScore: 100,
    trackIdCoverage: (100 * (16_685 - 4735)) / 16_685,
    isSessionAnalysisReady: false,
  });
  expect(JSON.parse(saved('é out/session-analysis-report.json'))).toMatchObject({
    totalSessions: 1250,
    totalTracks: 16_685,
  });
  const longest = await cli.query('SELECT track_count FROM gold_top_sessions ORDER BY rank LIMIT 3');
  expect(longest.map((row) => row.track_count)).toEqual([166, 147, 120]);

  const songs = saved('é out/top_songs.tsv').trimEnd().split('\n');
  expect(songs.slice(1, 5)).toEqual([
    '1\tMusic\tCornelius\t21',
    '2\tHappyend (Live_2009_4_15)\t坂本龍一\t20',
    '3\tTibetan Dance (Version)\t坂本龍一\t20',
    '4\tGum\tCornelius\t19',
  ]);
  expect(songs.slice(10)).toEqual([expect.stringMatching(/^10\tFit Song\tCornelius\t/)]);
  expect(printed).toMatch(/Track ids cover under 85%.*plays a second.*Sessions: 1,250/s);
});

test('a stage runs alone, with settings from the environment', async () => {
  await cliIn(folder, { ...env, TOP_SONGS: '2' }).ok('run', 'listening-sessions', '--stage', 'ranking', '--out', 'two');
  expect([readdirSync(join(folder, 'two')), saved('two/top_songs.tsv').split('\n').length]).toEqual([
    ['top_songs.tsv'],
    4,
  ]);
  const { code, stderr } = await cliIn(folder, { ...env, SESSION_GAP_MINUTES: '0' }).attempt(
    'run',
    'listening-sessions',
    '--input',
    'x',
    '--out',
    'y',
  );
  expect([code, stderr]).toEqual([2, expect.stringContaining('SESSION_GAP_MINUTES')]);
});

test("the shop's ten days run through user-activity as a backfill, with the two that have no file", async () => {
  const days = sharedData('uci-online-retail');
  const mapped = (columns: Record<string, string>) =>
    Object.entries(columns).flatMap((pair) => ['--map', pair.join('=')]);
  const user_id = 'string(int(double(CustomerID)))';
  await cli.ok(
    'load',
    'user_events',
    `${days}/*.csv`,
    ...mapped({
      user_id,
      event_id: 'concat(InvoiceNo, StockCode)',
      session_id: 'InvoiceNo',
      event_type: "'order'",
      event_timestamp: 'InvoiceDate',
    }),
  );
  await cli.ok(
    'load',
    'purchases',
    days,
    ...mapped({ user_id, transaction_id: 'InvoiceNo', purchase_timestamp: 'InvoiceDate' }),
  );
  await cli.ok('load', 'lookup_user', scratchFile('users.csv', 'user_id\n'));
  expect(await cli.ok('backfill', 'user-activity', '--start', '2010-12-01', '--end', '2010-12-12')).toContain(
    '12 of 12',
  );

  // The first field, and the second from the end, are never quoted.
  const expected = readdirSync(days)
    .filter((name) => name.endsWith('.csv'))
    .map((name) => {
      const lines = readFileSync(join(days, name), 'utf8')
        .trim()
        .split('\n')
        .slice(1)
        .map((line) => line.split(','));
      const known = lines.filter((fields) => fields.at(-2));
      const distinct = (key: (fields: string[]) => unknown) => new Set(known.map(key)).size;
      return {
        day: Number(name.replace(/\D/g, '')),
        users: distinct((f) => f.at(-2)),
        sessions: distinct((f) => `${f[0]} ${f.at(-2)}`),
      };
    });
  expect(
    await cli.query(
      'SELECT partition_date AS day, count(*) AS users, sum(unique_sessions) AS sessions FROM user_activity_summary GROUP BY 1 ORDER BY 1',
    ),
  ).toEqual(expected);
  expect(
    await cli.ok(
      'backfill',
      'user-activity',
      '--start',
      '2010-12-01',
      '--end',
      '2010-12-12',
      '--only-missing',
      '--dry-run',
    ),
  ).toBe('');
});

test('user-metrics takes paths from where it is run, and --useUdf true', async () => {
  const elsewhere = scratchFolder();
  await cli.ok('demo', 'user-metrics');
  for (const name of ['events.csv', 'users.csv']) {
    copyFileSync(join(folder, '.headrace/demo/user-metrics', name), join(elsewhere, name));
  }
  const flags = ['--events', 'events.csv', '--users', 'users.csv', '--out', 'out', '--useUdf', 'true', '--single-file'];
  await cliIn(elsewhere, { ...env, HEADRACE_HOME: join(folder, '.headrace') }).ok('run', 'user-metrics', ...flags);

  const rowsIn = (path: string) => cli.query(`SELECT * FROM parquet.\`${path}\``);
  const rows = await rowsIn(join(elsewhere, 'out'));
  expect([rows.length, readdirSync(join(elsewhere, 'out')).length]).toEqual([40, 2]);
  expect(rows).toEqual(await rowsIn(join(folder, '.headrace/demo/user-metrics/out')));
});

test('the demo of listening-sessions shows its songs, and maintain, history and rollback work on its tables', async () => {
  expect(await cli.ok('demo', 'listening-sessions')).toMatch(/invalid timestamp.*1\. Song 0, by Artist 0/s);

  const [current, earlier] = JSON.parse(await cli.ok('history', 'results_top_songs', '--json'));
  expect([current, earlier]).toMatchObject([{ rows: 2, run: { step: 'write-top-songs' } }, { rows: 10 }]);
  expect(await cli.ok('rollback', 'results_top_songs', earlier.version)).toContain(current.version);
  expect(await cli.ok('maintain', 'results_top_songs', '--keep', '0')).toMatch(
    new RegExp(`${database}\\.results_top_songs +0 +1 `),
  );
  expect(await cli.query('SELECT count(*) AS n FROM results_top_songs')).toEqual([{ n: 10 }]);
});
