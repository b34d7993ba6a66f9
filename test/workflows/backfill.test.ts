import { type BackfillReport, day, fn, hourly, int, pipeline, string, table, writeDatasetToTable } from 'headrace';
import { testPlatform } from 'headrace/testing';
import { z } from 'zod';
import { resultOf, startBackfill } from '../../client/runs';
import { gate, meter, once, withWorker } from '../support/worker';
import { eventually } from '../support/waiting';

const dayOf = (run: { interval: { start: string } }) => Number(run.interval.start.slice(8, 10));
const january = (...days: number[]) => days.map((n) => `2024-01-${String(n).padStart(2, '0')}`);
const week = { start: 20240101, end: 20240107 };

test('26 days, one at a time, each run once and in order', async () => {
  const ran: number[] = [];
  const plain = pipeline('plain', {}, (dag) => dag.task('work', {}, (_, run) => ran.push(dayOf(run))));
  const report = await withWorker([plain], ({ backfill }) =>
    backfill(plain, { start: 20240101, end: 20240126, concurrency: 1 }),
  );
  expect(report).toMatchObject({ status: 'done', total: 26, done: 26, failed: 0 });
  expect(ran).toEqual(Array.from({ length: 26 }, (_, n) => n + 1));
});

test('a failed day does not stop the rest, the report lists it, and it can be redone alone', async () => {
  const { seen, during } = meter();
  let broken = true;
  const patchy = pipeline('patchy', once, (dag) =>
    dag.task('work', {}, (_, run) => (broken && dayOf(run) === 3 ? run.fail('bad day') : during(100))),
  );

  await withWorker([patchy], async ({ backfill, dryRun }) => {
    expect(await backfill(patchy, { ...week, concurrency: 3 })).toMatchObject({
      status: 'failed',
      done: 6,
      failed: 1,
      failures: [{ name: '2024-01-03', error: 'patchy 2024-01-03, step work: bad day' }],
    });
    expect(seen.most).toBeLessThanOrEqual(3);

    broken = false;
    expect(await backfill(patchy, { ...week, onlyFailed: true })).toMatchObject({ status: 'done', total: 1 });
    expect(await dryRun(patchy, { ...week, onlyFailed: true, onlyMissing: true })).toEqual([]);
  });
});

test.each([
  ['daily', undefined, january(1, 2, 3, 4, 5, 6, 7)],
  [
    'hourly',
    hourly(0, { timeZone: 'Asia/Kolkata' }),
    [0, 1, 2, 3, 4, 5, 6].map((hour) => `2024-01-01T0${hour}:00+05:30`),
  ],
])('with scattered gaps in a %s pipeline, only the gaps run', async (_, schedule, names) => {
  const ran: string[] = [];
  const gappy = pipeline('gappy', { schedule }, (dag) =>
    dag.task('work', {}, (_, run) => ran.push(run.interval.start)),
  );

  await withWorker([gappy], async ({ run, backfill, dryRun }) => {
    await run(gappy, { start: names[1], end: names[2] });
    await run(gappy, { date: names[5] });
    const range = { start: names[0], end: names[6], onlyMissing: true };
    expect(await dryRun(gappy, { ...range, reverse: true })).toEqual([6, 4, 3, 0].map((index) => names[index]));

    ran.length = 0;
    expect(await backfill(gappy, { ...range, batch: 2, concurrency: 1 })).toMatchObject({ done: 4 });
    expect(ran.map((start) => start.slice(0, names[0]!.length === 10 ? 10 : 16))).toEqual(
      [0, 3, 6].map((index) => names[index]!.slice(0, 16)),
    );
  });
});

test('a day whose graph cannot be built has failed like any other', async () => {
  const told: string[] = [];
  const brittle = pipeline('brittle', { alerts: { onFailure: ({ message }) => told.push(message) } }, (dag) =>
    dag.waitForFile('file', (run) => (dayOf(run) === 2 ? (JSON.parse('{') as string) : __filename)),
  );
  await withWorker([brittle], async ({ backfill, dryRun }) => {
    expect(await backfill(brittle, { start: 20240101, end: 20240103 })).toMatchObject({ done: 2, failed: 1 });
    expect([await dryRun(brittle, { ...week, onlyFailed: true }), told]).toEqual([
      january(2),
      [expect.stringMatching(/^brittle 2024-01-02: .*JSON/)],
    ]);
  });
});

test('an interval that is not over yet stays missing', async () => {
  const early = pipeline('early', {}, (dag) => dag.task('work', {}, () => null));
  await withWorker([early], async ({ run, dryRun }) => {
    expect((await run(early, { date: '2999-01-01' })).status).toBe('done');
    expect(await dryRun(early, { start: '2999-01-01', end: '2999-01-01', onlyMissing: true })).toEqual(['2999-01-01']);
  });
});

test('a run with other parameters does not count for the usual ones', async () => {
  const tuned = pipeline('tuned', { params: z.object({ to: z.string().default('usual') }) }, (dag) =>
    dag.task('work', {}, () => null),
  );
  await withWorker([tuned], async ({ run, dryRun }) => {
    await run(tuned, { date: 20240101, params: { to: 'trial' } });
    await run(tuned, { date: 20240102, params: { to: 'usual' } });
    expect(await dryRun(tuned, { start: 20240101, end: 20240102, onlyMissing: true })).toEqual(january(1));
  });
});

test('a backfill can be paused, resumed and cancelled', async () => {
  const gates = [gate(), gate()];
  const steered = pipeline('steered', {}, (dag) =>
    dag.task('work', {}, (_, run) => {
      const held = gates[Math.min(dayOf(run), 2) - 1]!;
      run.signal.addEventListener('abort', held.open);
      return held.pass().then(() => run.signal.throwIfAborted());
    }),
  );

  await withWorker([steered], async ({ client, taskQueue, dryRun }) => {
    const handle = await startBackfill(client, { pipeline: 'steered', ...week, concurrency: 1 }, taskQueue);
    const progress = () => handle.query<BackfillReport>('progress');
    await eventually(() => gates[0]!.arrivals.length === 1);
    await handle.signal('pause');
    gates[0]!.open();
    await eventually(async () => (await progress()).done === 1);
    expect(await progress()).toMatchObject({ status: 'paused', running: [] });

    await handle.signal('resume');
    await eventually(() => gates[1]!.arrivals.length === 1);
    await handle.cancel();
    expect(await resultOf(handle)).toMatchObject({ status: 'cancelled', done: 1, failed: 0 });
    expect(await dryRun(steered, { ...week, onlyMissing: true })).toEqual(january(2, 3, 4, 5, 6, 7));
  });
});

test.each([
  [{ start: 18000101, end: 20240101 }, 'more than 50,000 intervals'],
  [{ ...week, concurrency: 0 }, '"concurrency" in the input must be a whole number from 1 to 100'],
  [{ end: 20240101 }, 'needs a start'],
])('%j is refused at once', async (input, message) => {
  const plain = pipeline('plain', {}, (dag) => dag.task('work', {}, () => null));
  await expect(withWorker([plain], ({ backfill }) => backfill(plain, input))).rejects.toThrow(message);
});

test("a late row or changed code marks just the days that it affects; compaction marks none, and a lookup's change all", async () => {
  const visits = table('visits', { columns: { day: int() }, partitionedBy: day('day') });
  const names = table('names', { columns: { name: string() } });
  let doubledFrom = 99;
  const counting = pipeline('counting', {}, (dag) => {
    const rows = dag.transform('number', dag.read('read', { visits, names }), (t, run) =>
      t.visits.select(() => ({ n: fn.lit(dayOf(run) >= doubledFrom ? 2 : 1) })),
    );
    dag.task('use', rows, () => null);
  });
  const platform = testPlatform({ store: 'iceberg' });
  const add = (...days: number[]) =>
    writeDatasetToTable(
      platform,
      platform.createDataset(
        visits.columns,
        days.map((n) => ({ day: 20240100 + n })),
      ),
      visits,
      { mode: 'append' },
    );
  await Promise.all([add(1, 2), add(1, 3), platform.sql("CREATE TABLE names AS SELECT 'a' AS name")]);

  await withWorker(
    [counting],
    async ({ run, dryRun }) => {
      const stale = () => dryRun(counting, { ...week, onlyStale: true });
      await run(counting, { start: 20240101, end: 20240104 });
      const compacted =
        await platform.sql`CALL system.rewrite_data_files(table => ${platform.qualify('visits')}, options => map('rewrite-all', 'true'))`;
      expect(await compacted.collect()).toMatchObject([{ rewritten_data_files_count: 4 }]);
      expect(await stale()).toEqual([]);

      await platform.sql('INSERT INTO visits VALUES (20240104), (20240106)');
      await platform.sql('DELETE FROM visits WHERE day = 20240102');
      expect(await stale()).toEqual(january(2, 4));

      await run(counting, { start: 20240102, end: 20240104 });
      doubledFrom = 3;
      expect(await stale()).toEqual(january(3, 4));

      await platform.sql("INSERT INTO names VALUES ('b')");
      expect(await stale()).toEqual(january(1, 2, 3, 4));
    },
    platform,
  );
});
