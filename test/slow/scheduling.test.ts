// Schedules and backfills through the real command lines, with pipelines of tasks that note each interval in a file.
import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { cliIn } from '../support/cli';
import { processesIn } from '../support/processes';
import { beforeRemoval, scratchFolder } from '../support/scratch';
import { eventually } from '../support/waiting';

const folder = scratchFolder();
const cli = cliIn(folder);
beforeRemoval(() => cli.ok('down'));

function writeConfig(extraSteps = '') {
  writeFileSync(
    join(folder, 'headrace.config.ts'),
    `import { appendFileSync, existsSync } from 'node:fs';
    import { setTimeout as sleep } from 'node:timers/promises';
    import { cron, daily, defineConfig, pipeline } from 'headrace';

    const nightly = pipeline('nightly', { schedule: daily('02:00', { timeZone: 'America/Chicago', paused: true }) }, (dag) => {
      const day = dag.task('prepare', {}, (_, run) => run.interval.start.slice(0, 10));
      dag.task('work', day, async (name, run) => {
        if (existsSync('fail-' + name)) run.fail('told to fail');
        while (existsSync('hold-' + name)) await sleep(50, null, { signal: run.signal });
        appendFileSync('nightly.log', name + '\\n');
      });
      ${extraSteps}
    });
    const brisk = pipeline('brisk', { schedule: cron('*/3 * * * * *', { paused: true }) }, (dag) => {
      dag.task('work', {}, (_, run) => appendFileSync('brisk.log', run.interval.start + '\\n'));
    });
    export default defineConfig({ pipelines: [nightly, brisk] });`,
  );
}

const at = (name: string) => join(folder, name);
const logged = (name = 'nightly') =>
  existsSync(at(`${name}.log`))
    ? readFileSync(at(`${name}.log`), 'utf8')
        .trim()
        .split('\n')
    : [];
const days = (month: string, first: number, last: number) =>
  Array.from({ length: last - first + 1 }, (_, n) => `${month}-${String(first + n).padStart(2, '0')}`);
const range = (month: string, first: number, last: number) => [
  '--start',
  days(month, first, last)[0]!,
  '--end',
  days(month, first, last).at(-1)!,
];
const runs = async (...flags: string[]) => JSON.parse(await cli.ok('runs', 'nightly', '--json', ...flags));

beforeAll(() => writeConfig());
beforeEach(() => rmSync(at('nightly.log'), { force: true }));

test('with nothing running, a pipeline of tasks is backfilled without Spark, and the records outlast the stack', async () => {
  const { stdout, stderr } = await cli.attempt('backfill', 'nightly', ...range('2024-01', 2, 3));
  expect([stdout, stderr.includes('Spark'), processesIn(folder)]).toEqual([
    'nightly: 2 of 2 intervals done.\n',
    false,
    [],
  ]);
  expect(await cli.ok('backfill', 'nightly', ...range('2024-01', 1, 4), '--only-missing', '--dry-run')).toBe(
    '2024-01-01\n2024-01-04\n',
  );
});

test('up applies the schedules, and applying them again changes nothing', async () => {
  expect((await cli.attempt('up', '--detach')).stderr).toMatch(
    /Schedule nightly: created: daily at 02:00 America\/Chicago.*\(paused\)/,
  );
  expect(await cli.ok('schedule', 'apply')).toMatch(/^nightly: unchanged.*\nbrisk: unchanged/);
  expect(JSON.parse(await cli.ok('schedule', 'list', '--json'))).toMatchObject([
    { pipeline: 'nightly', state: 'paused' },
    {},
  ]);
});

test("Temporal's schedule backfill runs each day once, over both clock changes", async () => {
  for (const [start, end] of [
    ['2024-03-09', '2024-03-13'],
    ['2024-11-02', '2024-11-06'],
  ]) {
    const times = ['--start-time', `${start}T00:00:00Z`, '--end-time', `${end}T00:00:00Z`];
    await cli.ok(
      'temporal',
      'schedule',
      'backfill',
      '--schedule-id',
      'nightly',
      ...times,
      '--overlap-policy',
      'BufferAll',
    );
  }
  await eventually(() => logged().length >= 8);
  expect(logged()).toEqual([...days('2024-03', 8, 11), ...days('2024-11', 1, 4)]);
});

test("a backfill can be started from Temporal's CLI", async () => {
  const input = JSON.stringify({ pipeline: 'nightly', start: '2024-02-27', end: '2024-03-01', concurrency: 4 });
  await cli.ok(
    'temporal',
    'workflow',
    'start',
    '--task-queue',
    'headrace',
    '--type',
    'backfill',
    '--workflow-id',
    'mine',
    '--input',
    input,
  );
  expect(await cli.ok('temporal', 'workflow', 'result', '--workflow-id', 'mine')).toContain('"done":4');
  expect(logged().sort()).toEqual([...days('2024-02', 27, 29), '2024-03-01']);
});

test('a failed day is reported, listed by runs, and rerun from its failed step', async () => {
  writeFileSync(at('fail-2024-04-02'), '');
  const { code, stdout } = await cli.attempt('backfill', 'nightly', ...range('2024-04', 1, 3));
  expect([code, stdout]).toEqual([
    1,
    expect.stringMatching(/2 of 3 intervals done, 1 failed[^]*2024-04-02, step work: told to fail/),
  ]);

  rmSync(at('fail-2024-04-02'));
  const { id } = await eventually(async () =>
    (await runs('--status', 'failed')).find(({ interval }) => interval === '2024-04-02'),
  );
  expect(await cli.ok('rerun', id)).toMatch(/prepare +reused[^]*work .*done/);
  expect(await cli.ok('backfill', 'nightly', ...range('2024-04', 1, 3), '--only-failed')).toContain(
    'no interval needs to run',
  );
});

test('a backfill can be paused, resumed and cancelled by its id', async () => {
  writeFileSync(at('hold-2024-05-02'), '');
  const id = (await cli.ok('backfill', 'nightly', ...range('2024-05', 1, 9), '--concurrency', '1', '--detach')).trim();
  await eventually(() => logged().length === 1);
  const status = async () =>
    /"status":"(\w+)"/.exec(
      await cli.ok('temporal', 'workflow', 'query', '--workflow-id', id, '--name', 'progress'),
    )?.[1];

  await cli.ok('pause', id);
  expect(await status()).toBe('paused');
  await cli.ok('resume', id);
  expect(await status()).toBe('running');
  await cli.ok('cancel', id);
  await eventually(async () => (await runs('--status', 'cancelled')).some((run) => run.id === id));
  expect(logged()).toEqual(['2024-05-01']);
});

test('killed in mid-backfill and restarted with an edited pipeline, it goes on, and no finished day runs again', async () => {
  writeFileSync(at('hold-2024-06-04'), '');
  const id = (await cli.ok('backfill', 'nightly', ...range('2024-06', 1, 8), '--concurrency', '1', '--detach')).trim();
  await eventually(async () => (await runs('--status', 'running')).some(({ interval }) => interval === '2024-06-04'));
  const { pids } = await cli.status();
  for (const pid of [pids.worker, pids.temporal]) process.kill(pid, 'SIGKILL');
  // Without Temporal the worker's supervisor gives up, so Spark alone is left.
  await eventually(() => processesIn(folder).length === 1);

  rmSync(at('hold-2024-06-04'));
  writeConfig("dag.task('added', {}, () => 'new');");
  await cli.ok('up', '--detach');

  expect(await cli.ok('temporal', 'workflow', 'result', '--workflow-id', id)).toContain('"done":8');
  expect(logged()).toEqual(days('2024-06', 1, 8));
  expect(await cli.ok('backfill', 'nightly', ...range('2024-06', 1, 8), '--only-stale', '--dry-run')).toBe(
    `${days('2024-06', 1, 4).join('\n')}\n`,
  );
});

test('after an edit, a run does not go to the worker that has the old code', async () => {
  writeConfig("dag.task('newest', {}, () => 'new');");
  expect(await cli.attempt('run', 'nightly', '--date', '2024-07-01')).toMatchObject({
    stdout: expect.stringContaining('newest'),
    stderr: expect.stringContaining('older code'),
  });
});

test('ticks that fall while the stack is down are made up, each once', async () => {
  await cli.ok('schedule', 'resume', 'brisk');
  await eventually(() => logged('brisk').length > 0);
  await cli.ok('down');
  await sleep(9000);
  const back = Date.now();
  await cli.ok('up', '--detach');
  await eventually(() => logged('brisk').some((start) => Date.parse(start) > back));
  await cli.ok('schedule', 'pause', 'brisk');

  // A task that was running at the stop is tried again, so it may have noted its interval twice.
  const starts = [...new Set(logged('brisk'))].map(Date.parse);
  expect(starts).toEqual(starts.map((_, n) => starts[0]! + n * 3000));
});
