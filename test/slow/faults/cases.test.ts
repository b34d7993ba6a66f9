// Faults that users of other orchestrators have reported, each on real processes.
import { renameSync } from 'node:fs';
import { readTableAsDataset, type SparkPlatform, writeDatasetToTable } from 'headrace';
import { resultOf, startRun } from '../../../client/runs';
import { TASK_QUEUE } from '../../../graph/run-plan';
import { eventually } from '../../support/waiting';
import { source, target } from './cases.config';
import { type ProxiedStack, type ProxiedWorker, startProxiedStack } from './proxied-stack';

const row = (id: string | null, value = 1, dayOfMonth = 1) => ({ id, value, day: 20240100 + dayOfMonth });
const fresh = [row('a', 2), row('b', 3)];
const old = [row('old'), row('other', 1, 2)];

let stack: ProxiedStack;
let worker: ProxiedWorker;
let platform: SparkPlatform;
let databases = 0;

const put = (into: typeof source, rows) =>
  writeDatasetToTable(platform, platform.createDataset(into.columns, rows), into, { mode: 'replace' });
const start = (pipeline: string) =>
  startRun(stack.client, { pipeline, intervalName: null }, { date: 20240101, database: platform.database }, TASK_QUEUE);
const run = async (pipeline: string) => resultOf(await start(pipeline));
const read = () => readTableAsDataset(platform, target);
const commits = async () => (await platform.sql(`SELECT * FROM ${platform.database}.target.history`)).count();

// From a table of values, so that it needs no free core.
const setProperty = (name: string, value: string) =>
  platform.engine.sql("SELECT reflect('java.lang.System', 'setProperty', :name, :value) FROM VALUES (1)", {
    name,
    value,
  });
const sleepers = async () => (await stack.sparkTasks()).filter((trace) => trace.includes('Thread.sleep')).length;

/** Starts a run, and returns once its write is stuck in Spark. Later queries are not. */
async function startStuck(pipeline: string) {
  await setProperty('nap', '3600000');
  const handle = await start(pipeline);
  await eventually(sleepers);
  await setProperty('nap', '0');
  return handle;
}

beforeAll(async () => {
  stack = await startProxiedStack(require.resolve('./cases.config'));
  worker = await stack.addWorker();
});
beforeEach(async () => {
  platform = stack.platform.with({ database: `case_${++databases}` });
  await Promise.all([put(source, fresh), put(target, old), setProperty('fatal', '')]);
});

test.each(['SIGTERM', 'SIGKILL'] as const)(
  'a worker that gets %s during a write leaves one commit, and its query is stopped',
  async (signal) => {
    const handle = await startStuck('append');
    await worker.end(signal);
    await worker.launch();
    expect([(await resultOf(handle)).status, await sleepers(), await commits()]).toEqual(['done', 0, 2]);
    await expect(read()).toHaveRows([...old, ...fresh]);
  },
);

test('a cancelled run has stopped its Spark job by the time it closes', async () => {
  const handle = await startStuck('append');
  await handle.cancel();
  expect([(await resultOf(handle)).status, await sleepers(), await commits()]).toEqual(['cancelled', 0, 1]);
});

test('so has a run whose step times out', async () => {
  const { error } = await resultOf(await startStuck('hasty'));
  expect([error, await sleepers(), await commits()]).toEqual([expect.stringContaining('past its time-out'), 0, 1]);
});

test('so has one that is cancelled after its worker was killed', async () => {
  const handle = await startStuck('append');
  await worker.end('SIGKILL');
  await handle.cancel();
  await worker.launch();
  await resultOf(handle);
  expect([await sleepers(), await commits()]).toEqual([0, 1]);
});

test('when a commit succeeds and its reply is lost, the rows appear once', async () => {
  const committed = worker.holdCommit('after');
  const handle = await start('append');
  await committed;
  worker.spark.cut(5000);
  expect([(await resultOf(handle)).status, await commits()]).toEqual(['done', 2]);

  const { events } = await handle.fetchHistory();
  expect(
    events?.findLast((event) => event.activityTaskStartedEventAttributes)?.activityTaskStartedEventAttributes?.attempt,
  ).toBeGreaterThan(1);
  await expect(read()).toHaveRows([...old, ...fresh]);
});

test('a reader that polls never sees a null key that a check refuses', async () => {
  await put(source, [...fresh, row(null)]);
  const running = run('replace');
  const ended = { yet: false };
  void running.finally(() => (ended.yet = true));
  do await expect(read()).toHaveRows(old);
  while (!ended.yet);
  expect((await running).error).toContain('check notNull(id) failed');
  expect(await commits()).toBe(1);
});

test('writing one day into a table of many reads and checks only that day', async () => {
  const others = Array.from({ length: 20 }, (_, n) => [row(null, 1, n + 2), row(null, 1, n + 2)]).flat();
  await Promise.all([put(source, [...fresh, ...others]), put(target, [row('old'), ...others])]);
  const files = (table: string) =>
    `SELECT file_path FROM ${platform.database}.${table}.files WHERE partition.day > 20240101`;
  const hidden = (await platform.engine.sql(`${files('source')} UNION ALL ${files('target')}`)).map(({ file_path }) =>
    String(file_path),
  );
  expect(hidden).toHaveLength(40);

  for (const file of hidden) renameSync(file, `${file}.away`);
  expect((await run('replace')).status).toBe('done');
  for (const file of hidden) renameSync(`${file}.away`, file);
  await expect(read()).toHaveRows([...fresh, ...others]);
});

test('a day whose replacement fails half way stays whole until one succeeds, and other days are untouched', async () => {
  await setProperty('fatal', '3');
  expect((await run('replace')).error).toContain('half way');
  await expect(read()).toHaveRows(old);

  await setProperty('fatal', '');
  expect((await run('replace')).status).toBe('done');
  await expect(read()).toHaveRows([...fresh, row('other', 1, 2)]);
});
