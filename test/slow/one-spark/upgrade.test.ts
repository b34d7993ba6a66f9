// The release's own worker begins the runs, and today's ends them, in the same home.
import { execFileSync } from 'node:child_process';
import { readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { Client } from '@temporalio/client';
import { resultOf, type RunHandle, startBackfill, startRun } from '../../../client/runs';
import { TASK_QUEUE } from '../../../graph/run-plan';
import { temporalEnvironment } from '../../../testing/connections';
import { testStack } from '../../../testing/test-stack';
import { inBackground } from '../../support/background';
import { cliIn, ROOT, start } from '../../support/cli';
import { newNamespace } from '../../support/namespace';
import { scratchFile, scratchFolder } from '../../support/scratch';
import { eventually } from '../../support/waiting';

/** 0.1.0. A shallow clone does not have it: git fetch --unshallow. */
const RELEASE = '92e61b5';

const CONFIG = `
import { appendFileSync, existsSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { daily, pipeline, pool } from 'headrace';

const only = pool('only', 1);
const held = pipeline('held', { schedule: daily() }, (dag) => {
  const first = dag.task('first', {}, () => (appendFileSync('log', 'first\\n'), [1, 2]));
  const gate = dag.waitFor('gate', () => existsSync('go'), { every: '200 ms' });
  const slow = dag.task('slow', first, async (items, run) => {
    appendFileSync('log', 'slow\\n');
    while (!existsSync('go')) await sleep(50, undefined, { signal: run.signal });
    return items;
  }, { pool: only });
  dag.fanOut('double', slow, (n) => 2 * n, { after: [gate], pool: only });
});
export default { pipelines: [held] };`;

async function buildRelease(): Promise<string> {
  const folder = scratchFolder();
  const archive = execFileSync('git', ['archive', RELEASE], { cwd: ROOT, maxBuffer: 2 ** 28 });
  execFileSync('tar', ['-x'], { cwd: folder, input: archive });
  symlinkSync(join(ROOT, 'node_modules'), join(folder, 'node_modules'));
  expect(await start(process.execPath, ['scripts/build.js'], folder).ended).toMatchObject({ code: 0 });
  return folder;
}

test('runs that the release left open, in a task, a sensor and the queue of a pool, finish on this code', async () => {
  const [release, folder, namespace] = [await buildRelease(), scratchFolder(), await newNamespace()];
  scratchFile('headrace.config.ts', CONFIG, folder);
  scratchFile('log', '', folder);
  const env = { TEMPORAL_ADDRESS: testStack().temporal, TEMPORAL_NAMESPACE: namespace };
  const client = new Client({ connection: (await temporalEnvironment()).connection, namespace });
  const workerOf = (root: string) =>
    inBackground(
      /worker ready/,
      process.execPath,
      [join(root, 'bin/headrace.js'), 'worker', '--drain', '0'],
      folder,
      env,
    );
  const logged = (line: string) => readFileSync(join(folder, 'log'), 'utf8').split(`${line}\n`).length - 1;
  const run = (date: number) => startRun(client, { pipeline: 'held', intervalName: null }, { date }, TASK_QUEUE);
  const isQueued = async (handle: RunHandle) =>
    (await handle.describe()).raw.pendingActivities?.some(({ activityType }) => activityType?.name === 'waiting');

  const old = await workerOf(release);
  const holding = await run(20240101);
  await eventually(() => logged('slow') === 1);
  const queued = await run(20240102);
  await eventually(() => isQueued(queued));
  const backfill = await startBackfill(
    client,
    { pipeline: 'held', start: 20240103, end: 20240104, concurrency: 1 },
    TASK_QUEUE,
  );
  await eventually(() => logged('first') === 3);
  old.child.kill('SIGTERM');
  await old.ended;

  await workerOf(ROOT);
  scratchFile('go', '', folder);
  for (const handle of [holding, queued]) {
    expect((await resultOf(handle)).steps.at(-1)).toMatchObject({ status: 'done', value: [2, 4] });
  }
  expect(await resultOf(backfill)).toMatchObject({ status: 'done', done: 2 });
  const days = ['--start', '2024-01-01', '--end', '2024-01-05'];
  const left = await cliIn(folder, env).ok('backfill', 'held', ...days, '--only-missing', '--only-stale', '--dry-run');
  expect(left).toBe('2024-01-05\n');
});
