import { days, pipeline, pool, readTableAsDataset, type TaskRef, writeDatasetToTable } from 'headrace';
import { testPlatform } from 'headrace/testing';
import { resultOf, startBackfill } from '../../../client/runs';
import { sampleWeek } from '../../../pipelines/user-activity/demo';
import { userActivity } from '../../../pipelines/user-activity/pipeline';
import { lookupUser, purchases, userActivitySummary, userEvents } from '../../../pipelines/user-activity/tables';
import { gate, meter, statuses, withWorker } from '../../support/worker';
import { eventually } from '../../support/waiting';

const times = <T>(count: number, make: (n: number) => T) => Array.from({ length: count }, (_, n) => make(n));

// Either is more than two of a backfill's pages.
const [INTERVALS, LAST_DAY] = [2000, '2020-06-22'];

test(`a backfill of ${INTERVALS} intervals finishes, with a bounded history and never more than its concurrency at once`, async () => {
  const { seen, during } = meter();
  const tiny = pipeline('tiny', {}, (dag) => dag.task('work', {}, () => during(20)));

  await withWorker([tiny], async ({ client, taskQueue }) => {
    const handle = await startBackfill(
      client,
      { pipeline: 'tiny', start: '2015-01-01', end: LAST_DAY, concurrency: 8 },
      taskQueue,
    );
    expect(await resultOf(handle)).toMatchObject({ status: 'done', done: INTERVALS });
    for await (const { historyLength } of client.workflow.list({ query: `WorkflowId = '${handle.workflowId}'` })) {
      expect(historyLength).toBeLessThan(3000);
    }
  });
  expect(seen.calls).toBe(INTERVALS);
  expect(seen.most).toBeLessThanOrEqual(8);
});

test('a graph of 1,000 steps runs, as ten chains that meet', async () => {
  const big = pipeline('big', {}, (dag) => {
    const ends = times(10, (chain) =>
      times(99, (n) => n).reduce(
        (before: TaskRef<number>, n) => dag.task(`${chain}.${n}`, before, (sum) => sum + 1),
        dag.task(`${chain}`, {}, () => 1),
      ),
    );
    dag.task('total', Object.fromEntries(ends.entries()), (all) => Object.values(all).reduce((a, b) => a + b));
  });
  const result = await withWorker([big], ({ run }) => run(big));
  expect(result.steps.at(-1)).toMatchObject({ name: 'total', value: 1000 });
});

test('while 1,000 steps wait in a busy pool, 100 in an idle one run', async () => {
  const held = gate();
  const busy = pipeline('busy', {}, (dag) =>
    times(1000, (n) => dag.task(`wait ${n}`, {}, held.pass, { pool: pool('busy', 2) })),
  );
  const idle = pipeline('idle', {}, (dag) =>
    times(100, (n) => dag.task(`go ${n}`, {}, () => n, { pool: pool('idle', 10) })),
  );

  await withWorker([busy, idle], async ({ start, run }) => {
    const waiting = await start(busy);
    await eventually(() => held.arrivals.length === 2);
    expect(new Set(Object.values(statuses(await run(idle))))).toEqual(new Set(['done']));
    expect(held.arrivals).toHaveLength(2);
    await waiting.cancel();
    held.open();
    expect((await resultOf(waiting)).status).toBe('cancelled');
  });
});

const DAYS = 30;

test(`${DAYS} days of user-activity, 4 at a time, equal one run of them all; a late row then makes its day alone stale`, async () => {
  const platform = testPlatform({ store: 'iceberg' });
  const sample = sampleWeek();
  // The sample's rows, dealt out over the days by their user. The last stays empty.
  const spread = <R extends { user_id?: string | null | undefined; partition_date: number }>(rows: R[]) =>
    rows.map((row) => ({
      ...row,
      partition_date: 20240101 + ((Number(row.user_id?.slice(1)) + row.partition_date * 5) % (DAYS - 1)),
    }));
  const mode = 'append';
  const addEvents = (rows: typeof sample.events) =>
    writeDatasetToTable(platform, platform.createDataset(userEvents.columns, rows), userEvents, { mode });
  await addEvents(spread(sample.events));
  await writeDatasetToTable(platform, platform.createDataset(purchases.columns, spread(sample.purchases)), purchases, {
    mode,
  });
  await writeDatasetToTable(platform, platform.createDataset(lookupUser.columns, sample.users), lookupUser, { mode });

  await withWorker(
    [userActivity],
    async ({ run, backfill }) => {
      const month = { start: 20240101, end: 20240100 + DAYS };
      expect(await backfill(userActivity, { ...month, concurrency: 4, batch: 1 })).toMatchObject({
        status: 'done',
        done: DAYS,
      });
      await run(userActivity, { ...month, params: { outputTable: 'at_once' } });
      const atOnce = await (await readTableAsDataset(platform, userActivitySummary.named('at_once'))).collect();
      expect(atOnce.length).toBeGreaterThan(500);
      await expect(readTableAsDataset(platform, userActivitySummary)).toHaveRows(atOnce);

      await addEvents([{ ...sample.events[0]!, user_id: 'latecomer', partition_date: 20240105 }]);
      expect(await backfill(userActivity, { ...month, onlyStale: true })).toMatchObject({ total: 1, done: 1 });
      const late = await readTableAsDataset(platform, userActivitySummary, { interval: days(20240105) });
      expect(await late.filter((row) => row.user_id.eq('latecomer')).count()).toBe(1);
    },
    platform,
  );
});
