import { fn, pipeline, string, table, writeDatasetToTable } from 'headrace';
import { testPlatform } from 'headrace/testing';
import { resultOf } from '../../client/runs';
import { gate, once, withWorker } from '../support/worker';
import { eventually } from '../support/waiting';

test('runs can be searched for by pipeline, interval and what started them', async () => {
  const sought = pipeline('sought', {}, (dag) => dag.task('work', {}, (_, run) => run.interval.start));
  await withWorker([sought], async ({ client, start, run, backfill }) => {
    const first = await start(sought, { date: 20240101 });
    await resultOf(first);
    await run(sought, { rerunOf: first.workflowId });
    await backfill(sought, { start: 20240102, end: 20240102 });

    const count = async (interval: string, trigger: string) =>
      (
        await client.workflow.count(
          `HeadracePipeline = 'sought' AND HeadraceInterval = '${interval}' AND HeadraceTrigger = '${trigger}'`,
        )
      ).count;
    await eventually(() => count('2024-01-02', 'backfill'));
    const counts = [count('2024-01-01', 'manual'), count('2024-01-01', 'rerun'), count('2024-01-02', 'manual')];
    expect(await Promise.all(counts)).toEqual([1, 1, 0]);
  });
});

test('an open run shows its progress, and a step that outlasts warnAfter is warned of and goes on', async () => {
  const held = gate();
  const slow = pipeline('slow', { warnAfter: '1 hour' }, (dag) => {
    dag.task(
      '*dawdle*',
      dag.task('quick', {}, () => 1),
      held.pass,
      { warnAfter: '20 ms' },
    );
  });
  await withWorker([slow], async ({ start }) => {
    const handle = await start(slow);
    const details = async () =>
      (await handle.query<{ currentDetails: string }>('__temporal_workflow_metadata')).currentDetails;
    await eventually(async () => (await details()).includes('longer'));
    expect(await details()).toBe(
      '**1 of 2 steps have ended.**\n\n- \\*dawdle\\*: running; it has taken longer than 20 ms',
    );
    held.open();
    const { status, steps } = await resultOf(handle);
    expect([status, ...steps.map(({ warning }) => warning)]).toEqual([
      'done',
      undefined,
      'it has taken longer than 20 ms',
    ]);
  });
});

test("a task's metrics are in its result, a fan-out's are added up, and one that is no number fails its step", async () => {
  const counting = pipeline('counting', once, (dag) => {
    const list = dag.task('list', {}, (_, run) => (run.metric('pages', 1), run.metric('pages', 2), [3, 4]));
    dag.fanOut('each', list, (n, run) => run.metric('sent', n));
    dag.task('wrong', {}, (_, run) => run.metric('share', NaN));
  });
  const { steps } = await withWorker([counting], ({ run }) => run(counting));
  expect(steps).toMatchObject([
    { metrics: { pages: 2 } },
    { metrics: { sent: 7 } },
    { error: expect.stringContaining('a finite number') },
  ]);
});

test("a write says how much memory Spark's tasks held, and what they spilled", async () => {
  const words = table('words', { columns: { word: string() } });
  const spark = {
    'spark.sql.windowExec.buffer.in.memory.threshold': 1,
    'spark.sql.windowExec.buffer.spill.threshold': 2,
  };
  const sorting = pipeline('sorting', { spark }, (dag) => {
    const rows = dag.transform('last', dag.read('read', words), (all) =>
      all.select((w) => ({ word: fn.max(w.word).over({}).orElse('') })),
    );
    dag.write('write', rows, words.named('sorted'));
  });
  const platform = testPlatform({ store: 'iceberg' });
  await writeDatasetToTable(
    platform,
    platform.createDataset(
      words.columns,
      'abcdef'.split('').map((word) => ({ word })),
    ),
    words,
    { mode: 'append' },
  );
  const { steps } = await withWorker([sorting], ({ run }) => run(sorting), platform);
  expect(Object.values(steps.at(-1)!.spark!).map(Math.sign)).toEqual([1, 1]);
});
