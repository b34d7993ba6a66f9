import { businessDays, daily, day, int, pipeline, table, unique, writeDatasetToTable } from 'headrace';
import { runPipeline } from 'headrace/testing';
import { resultOf } from '../../../client/runs';
import { statuses, withWorker } from '../../support/worker';

const visits = table('visits', { columns: { n: int(), d: int() }, partitionedBy: day('d') });
const rows = [20240104, 20240105, 20240106, 20240107, 20240108].map((d) => ({ n: 1, d }));
const schedule = daily('02:00', { calendar: businessDays() });
const copy = pipeline('copy', { schedule }, (dag) => dag.write('w', dag.read('r', visits), visits.named('dst')));

test("a Friday's run, and the pipeline that it runs, cover the weekend; its lookback adds Thursday", async () => {
  const outer = pipeline('outer', { schedule }, (dag) => {
    const c = dag.runPipeline('c', copy);
    dag.group('g', () => dag.write('w', dag.read('r', visits.named('dst')), visits.named('end')), { after: [c] });
    dag.task('count', dag.read('lb', visits, { window: { lookback: 1 } }), (r) => r.count());
  });
  const tables = await runPipeline(outer, { date: 20240106, given: { visits: rows } });
  await expect(tables.read(visits.named('end'))).toHaveRows(rows.slice(1, 4));
  expect(tables.result.steps.at(-1)?.value).toBe(4);
});

test('a late row on Sunday makes Friday stale, and a marked write leaves its interval done', async () => {
  const bad = pipeline('bad', { schedule }, (dag) => {
    const w = dag.write('w', dag.read('r', visits), visits.named('bad'), { checks: [unique('n')] });
    dag.task('t', {}, () => 1, { after: [w] });
  });
  await withWorker([copy, bad], async ({ platform, backfill, dryRun, start, run }) => {
    await writeDatasetToTable(platform, platform.createDataset(visits.columns, rows), visits, { mode: 'replace' });
    const range = { start: 20240104, end: 20240108 };
    expect(await backfill(copy, range)).toMatchObject({ done: 3 });
    await writeDatasetToTable(platform, platform.createDataset(visits.columns, [{ n: 2, d: 20240107 }]), visits, {
      mode: 'append',
    });
    expect(await dryRun(copy, { ...range, onlyStale: true, onlyMissing: true })).toEqual(['2024-01-05']);
    const failed = await start(bad, { date: 20240105 });
    expect((await resultOf(failed)).status).toBe('failed');
    expect(
      statuses(await run(bad, { rerunOf: failed.workflowId, mark: { steps: ['w'], by: 'a', reason: 'b' } })),
    ).toEqual({ r: 'done', w: 'done', t: 'done' });
    expect(
      await dryRun(bad, { start: 20240105, end: 20240105, onlyStale: true, onlyMissing: true, onlyFailed: true }),
    ).toEqual([]);
  });
});
