// Open runs must survive an upgrade, so histories from every release must keep replaying. Never change or remove one.
// To store those of today's code under a new name: HEADRACE_RECORD_HISTORIES=v4 npx jest replay
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { temporal } from '@temporalio/proto';
import { Worker } from '@temporalio/worker';
import { pipeline, pool, string, table, unique, warn, writeDatasetToTable } from 'headrace';
import { resultOf, startBackfill } from '../../client/runs';
import { temporalEnvironment } from '../../testing/connections';
import { ROOT } from '../support/cli';
import { gate, once, orchestrate } from '../support/orchestra';
import { eventually } from '../support/waiting';

const FOLDER = join(__dirname, 'histories');

/** Histories that between them take every path that issues a command. */
async function record(version: string): Promise<void> {
  const words = table('words', { columns: { word: string() } });
  const held = gate();
  const alerts = {
    onFailure: () => null,
    onSuccess: () => null,
    onMissedDeadline: { after: '1 ms', alert: () => null },
  } as const;
  let broken = true;
  const everything = pipeline('everything', { ...once, alerts, maxActiveRuns: 1, warnAfter: '100 ms' }, (dag) => {
    const rows = dag.read('read', words, {
      after: [dag.waitFor('sensor', () => true)],
      checks: [warn(unique('word'))],
    });
    const written = dag.write(
      'write',
      dag.transform('transform', rows, (all) => all.distinct()),
      words.named('copy'),
      { mode: { merge: ['word'] } },
    );
    const way = dag.branch('branch', written, ['a', 'b'], () => 'a');
    const list = dag.task('list', {}, () => held.pass().then(() => [1, 2]), { after: [way.a], pool: pool('p', 1) });
    const items = dag.fanOut('items', list, (n, run) => (broken && n === 2 ? run.fail('no') : n), {
      pool: pool('p', 1),
    });
    dag.task('either', {}, () => null, {
      after: [items, dag.task('skipped', {}, () => null, { after: [way.b] })],
      when: 'one-success',
    });
  });
  const small = pipeline('small', once, (dag) =>
    dag.task('work', {}, (_, run) => (run.interval.start.includes('01-02') ? run.fail('no') : null)),
  );

  await orchestrate([everything, small], async ({ client, taskQueue, platform, start }) => {
    await writeDatasetToTable(platform, platform.createDataset(words.columns, [{ word: 'a' }]), words, {
      mode: 'replace',
    });
    const failed = await start(everything, { date: 20240101 });
    await eventually(() => held.arrivals.length > 0);
    const cancelled = await start(everything, { date: 20240101 });
    await eventually(async () =>
      (await cancelled.describe()).raw.pendingActivities?.some(({ lastFailure }) => lastFailure),
    );
    await cancelled.cancel();
    held.open();
    await Promise.all([failed, cancelled].map(resultOf));
    broken = false;
    const rerun = await start(everything, { rerunOf: failed.workflowId });
    const backfill = await startBackfill(
      client,
      { pipeline: 'small', start: 20240101, end: 20240103, concurrency: 2 },
      taskQueue,
    );
    for (const signal of ['pause', 'resume']) await backfill.signal(signal);
    await Promise.all([resultOf(rerun), resultOf(backfill)]);

    for (const [name, handle] of Object.entries({ failed, cancelled, rerun, backfill })) {
      const scrub = (key: string, value: unknown) =>
        /identity|stackTrace|^name$/i.test(key) && /[@/]/.test(String(value)) ? '' : value;
      writeFileSync(
        join(FOLDER, `${version}-${name}.json`),
        `${JSON.stringify(await handle.fetchHistory(), scrub)}\n`,
        { flag: 'wx' },
      );
    }
  });
}

test('every stored history replays', async () => {
  await temporalEnvironment();
  if (process.env.HEADRACE_RECORD_HISTORIES) await record(process.env.HEADRACE_RECORD_HISTORIES);
  const files = readdirSync(FOLDER);
  const histories = files.map((workflowId) => ({
    workflowId,
    history: temporal.api.history.v1.History.fromObject(JSON.parse(readFileSync(join(FOLDER, workflowId), 'utf8'))),
  }));

  const errors: Record<string, unknown> = {};
  const workflowBundle = { codePath: join(ROOT, 'dist/workflow-bundle.js') };
  for await (const { workflowId, error } of Worker.runReplayHistories({ workflowBundle }, histories)) {
    errors[workflowId] = error?.message ?? null;
  }

  expect(files).toEqual(expect.arrayContaining(['v1-failed.json', 'v1-backfill.json']));
  expect(errors).toEqual(Object.fromEntries(files.map((file) => [file, null])));
});

test('a run whose steps claim and release pools side by side replays as it ran', async () => {
  const tangled = pipeline('tangled', {}, (dag) => {
    for (let chain = 0; chain < 12; chain++) {
      const options = { pool: pool(`own-${chain}`, 1) };
      const first = dag.task(`${chain}.0`, {}, () => null, options);
      for (const n of [1, 2, 3]) dag.task(`${chain}.${n}`, first, () => null, { pool: pool(`own-${chain}-${n}`, 1) });
    }
  });
  const history = await orchestrate([tangled], async ({ start }) => {
    const handle = await start(tangled);
    await resultOf(handle);
    return handle.fetchHistory();
  });
  const markers = history.events!.filter((event) => event.markerRecordedEventAttributes);
  await Worker.runReplayHistory({ workflowBundle: { codePath: join(ROOT, 'dist/workflow-bundle.js') } }, history);
  expect(markers).toHaveLength(2);
});
