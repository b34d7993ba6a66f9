// The first 5,019 events of October 2019 in a real shop, from the REES46 Open CDP data set by Michael Kechinov.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { SPARK_OPTIONS } from '../../testing/test-stack';
import { withPage } from '../support/browser';
import { cliIn } from '../support/cli';
import { givePortsOfItsOwn } from '../support/ports';
import { listeningAddresses, LOOPBACK_IN_PROC, processesIn } from '../support/processes';
import { beforeRemoval, scratchFile, scratchFolder } from '../support/scratch';
import { sharedData } from '../support/shared-data';
import { eventually } from '../support/waiting';

// A space and an accent, which a home's path may well have.
const folder = scratchFolder();
const HEADRACE_HOME = 'my hôme';
const cli = cliIn(folder, { HEADRACE_HOME });
const events = sharedData('rees46/multi-category_2019-10-01_head.csv');
const id = 'concat(user_session, event_time, product_id)';

const summary = () => cli.query('SELECT * FROM user_activity_summary ORDER BY user_id');
const execute = [
  'temporal',
  'workflow',
  'execute',
  '--task-queue',
  'headrace',
  '--type',
  'user-activity',
  '--input',
  '{"date":"2019-10-01"}',
];
let firstSummary: unknown[];

beforeAll(() => {
  scratchFile('headrace.config.ts', `export default ${JSON.stringify({ spark: SPARK_OPTIONS })};`, folder);
  givePortsOfItsOwn(join(folder, HEADRACE_HOME));
  return cli.ok('up', '--detach');
});
beforeRemoval(() => cli.ok('down'));

test('before anything is loaded, a run fails and says how to load', async () => {
  const { code, stderr } = await cli.attempt('run', 'user-activity', '--date', '20191001');
  expect(code).toBe(1);
  expect(stderr).toContain('Load it first: headrace load default.user_events <file.csv>');
});

test('the summary has the totals that the file has', async () => {
  await cli.ok(
    'load',
    'user_events',
    events,
    '--map',
    `event_id=${id}`,
    '--map',
    'session_id=user_session',
    '--map',
    'event_timestamp=event_time',
  );
  await cli.ok(
    'load',
    'purchases',
    events,
    '--where',
    "event_type = 'purchase'",
    '--map',
    `transaction_id=${id}`,
    '--map',
    'purchase_amount=price',
    '--map',
    'purchase_timestamp=event_time',
  );
  await cli.ok('load', 'lookup_user', scratchFile('users.csv', 'user_id,country,is_active\n541312140,KZ,true\n'));

  const result = JSON.parse(await cli.ok('run', 'user-activity', '--start', '20191001', '--end', '20191001', '--json'));

  expect(result.steps.at(-1).written.rows).toBe(1755);
  const totals =
    'count(*), sum(total_events), sum(unique_sessions), sum(total_purchases), round(sum(total_purchase_amount), 2)';
  expect((await cli.ok('sql', `SELECT ${totals} FROM user_activity_summary`, '--format', 'csv')).split('\n')[1]).toBe(
    '1755,1991,1906,54,14786.59',
  );
  firstSummary = await summary();
});

test("a second run, from Temporal's own CLI, changes no row, and the Web UI shows its steps by name", async () => {
  expect(await cli.ok(...execute, '--workflow-id', 'from-temporal')).toContain('COMPLETED');
  expect(await summary()).toEqual(firstSummary);

  const { temporalUi } = await cli.status();
  await withPage(async (page) => {
    await page.goto(`${temporalUi}/namespaces/default/workflows/from-temporal`);
    for (const step of ['read-sources', 'filter-and-dedupe', 'enrich', 'aggregate', 'write (publish)']) {
      await page.getByText(step).first().waitFor();
    }
  });
});

test('check passes, and explain shows a plan that reads one day and broadcasts the profiles', async () => {
  expect(await cli.ok('check')).toMatch(/^user-activity: ok, 5 steps\nuser-metrics: not checked/);
  expect(await cli.attempt('check', 'user-activity', '--users-table', 'purchases')).toMatchObject({
    code: 1,
    stdout: expect.stringContaining('"username" is missing'),
  });
  expect(await cli.ok('explain', 'user-activity', '--date', '20191001')).toMatch(
    /BroadcastHashJoin[^]*partition_date >= 20191001/,
  );
});

test('sql prints any result, in each format', async () => {
  const query = `-- a comment
    SELECT 'a,"b"' AS text, '' AS empty, string(NULL) AS nothing, 9007199254740993 AS long, 1.50 AS exact,
      timestamp'2024-01-01 10:00:00.000001' AS at, array(1, NULL) AS list, interval 1 day AS span, 1 AS text`;
  expect(await cli.ok('sql', query, '--format', 'csv')).toBe(
    'text,empty,nothing,long,exact,at,list,span,text_2\n' +
      `"a,""b""","",,9007199254740993,1.50,2024-01-01T10:00:00.000001Z,"[1,null]",INTERVAL '1' DAY,1\n`,
  );
  expect(await cli.ok('sql', query, '--format', 'jsonl')).toContain(
    '"nothing":null,"long":9007199254740993,"exact":"1.50"',
  );
  expect(await cli.ok('sql', "SELECT 10 AS n, concat('a', char(27), '[2J') AS text")).toBe(
    ' n  text\n──  ──────────\n10  a\\u001b[2J\n',
  );
  expect(await cli.attempt('sql', 'SELEC 1')).toMatchObject({
    code: 1,
    stdout: '',
    stderr: expect.stringContaining('PARSE_SYNTAX_ERROR'),
  });
});

test('Spark has started from the archive of its classes', async () => {
  expect(readFileSync(`/proc/${(await cli.status()).pids.spark}/maps`, 'utf8')).toMatch(
    /class-archive-\w+\/classes\.jsa/,
  );
});

test('every server listens on loopback alone', async () => {
  const { pids } = await cli.status();
  expect(new Set(Object.values<number>(pids).flatMap(listeningAddresses))).toEqual(new Set([LOOPBACK_IN_PROC]));
});

test('a run outlasts the killing of the whole stack, which comes back at its old addresses with its history', async () => {
  const before = await cli.status();
  await cli.ok(...execute.with(2, 'start'), '--workflow-id', 'interrupted');
  await eventually(async () =>
    (await cli.ok('temporal', 'workflow', 'show', '--workflow-id', 'interrupted')).includes('ActivityTaskCompleted'),
  );
  for (const pid of Object.values<number>(before.pids)) process.kill(pid, 'SIGKILL');
  await eventually(() => processesIn(folder).length === 0);

  await cli.ok('up', '--detach');

  expect(await cli.status()).toMatchObject({
    temporal: before.temporal,
    temporalUi: before.temporalUi,
    spark: before.spark,
  });
  expect(await cli.ok('temporal', 'workflow', 'result', '--workflow-id', 'interrupted')).toContain('COMPLETED');
  expect(await cli.ok('temporal', 'workflow', 'list')).toContain('from-temporal');
  expect(await summary()).toEqual(firstSummary);
});

test('up starts only what has died, and the worker finds the new Spark', async () => {
  const before = await cli.status();
  process.kill(before.pids.spark, 'SIGKILL');
  await eventually(async () => (await cli.status()).spark === null);
  expect(await (await fetch(`${before.dashboard}/pipelines/user-activity`)).text()).toMatch(
    /Spark is down[^]*2019-10-01: done/,
  );

  await cli.ok('up', '--detach');

  expect(await cli.status()).toEqual({ ...before, pids: { ...before.pids, spark: expect.any(Number) } });
  expect(await cli.ok('run', 'user-activity', '--date', '2019-10-02')).toContain('wrote 0 rows');
});

test('down leaves no process', async () => {
  await cli.ok('down');
  expect(processesIn(folder)).toEqual([]);
});
