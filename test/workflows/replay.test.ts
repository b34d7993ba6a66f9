// Open runs must survive an upgrade, so histories from every release must keep replaying. Never change or remove one.
// To store those of today's code under a new name: HEADRACE_RECORD_HISTORIES=v5 npx jest replay
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { temporal } from '@temporalio/proto';
import { Worker } from '@temporalio/worker';
import { pipeline, pool, string, table, unique, warn, writeDatasetToTable } from 'headrace';
import { sendAnswer } from '../../client/approvals';
import { resultOf, type RunHandle, startBackfill } from '../../client/runs';
import { taskQueueOf } from '../../graph/queues';
import { temporalEnvironment } from '../../testing/connections';
import { withTestWorker } from '../../testing/test-worker';
import { ROOT } from '../support/cli';
import { gate, once, openApprovals, withWorker } from '../support/worker';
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

  await withWorker([everything, small], async ({ client, taskQueue, platform, start }) => {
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

    await store(version, { failed, cancelled, rerun, backfill });
  });
}

/** The same for approvals, tear-downs, marks, priorities, queues and steps that run a pipeline. */
async function recordControlFlow(version: string): Promise<void> {
  const inner = pipeline('inner', {}, (dag) => dag.waitForApproval('inside'));
  const outer = pipeline('outer', once, (dag) => {
    const setUp = dag.task('set-up', {}, () => 1, { queue: 'recorded' });
    const ranked = dag.group('ranked', () => {
      for (const priority of [0, 2, 1]) dag.task(`${priority}`, setUp, () => null, { pool: pool('p', 1), priority });
    });
    const child = dag.runPipeline('child', inner, { after: [dag.waitForApproval('ask', { after: [ranked] })] });
    dag.waitForApproval('late', { timeout: '1 ms' });
    dag.tearDown('tear-down', setUp, () => null, { after: [child], pool: pool('p', 1) });
  });

  await withWorker([inner, outer], async ({ client, platform, start }) => {
    const answer = async (handle: RunHandle, approved: boolean, wanted: string) => {
      const { id, step } = await eventually(async () =>
        (await openApprovals(client, handle)).find((each) => each.step === wanted),
      );
      if (wanted === 'inside' && !approved) await handle.cancel();
      else await sendAnswer(client, id, { step, approved, by: 'Ada' });
    };
    await withTestWorker({ pipelines: [outer], platform, taskQueue: taskQueueOf('recorded') }, async () => {
      const run = async (input: object, ...answers: [boolean, string][]) => {
        const handle = await start(outer, input);
        for (const [approved, step] of answers) await answer(handle, approved, step);
        await resultOf(handle);
        return handle;
      };
      const approved = await run({}, [true, 'ask'], [true, 'inside']);
      const rejected = await run({}, [false, 'ask']);
      const tornDown = await run({}, [true, 'ask'], [false, 'inside']);
      const mark = { steps: ['child'], by: 'Ada', reason: 'done by hand' };
      const marked = await run({ rerunOf: tornDown.workflowId, mark });
      await store(version, { approved, rejected, 'torn-down': tornDown, marked });
    });
  });
}

async function store(version: string, handles: Record<string, RunHandle<unknown>>): Promise<void> {
  for (const [name, handle] of Object.entries(handles)) {
    const scrub = (key: string, value: unknown) =>
      (key === 'name' ? /@/ : /identity|stackTrace/i.test(key) ? /[@/]/ : undefined)?.test(String(value)) ? '' : value;
    writeFileSync(join(FOLDER, `${version}-${name}.json`), `${JSON.stringify(await handle.fetchHistory(), scrub)}\n`, {
      flag: 'wx',
    });
  }
}

test('every stored history replays', async () => {
  await temporalEnvironment();
  const version = process.env.HEADRACE_RECORD_HISTORIES;
  if (version) for (const each of [record, recordControlFlow]) await each(version);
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
  const history = await withWorker([tangled], async ({ start }) => {
    const handle = await start(tangled);
    await resultOf(handle);
    return handle.fetchHistory();
  });
  const markers = history.events!.filter((event) => event.markerRecordedEventAttributes);
  await Worker.runReplayHistory({ workflowBundle: { codePath: join(ROOT, 'dist/workflow-bundle.js') } }, history);
  expect(markers).toHaveLength(2);
});
