import { daily, pipeline, pool } from 'headrace';
import { resultOf, type RunHandle } from '../../client/runs';
import { gate, meter, once, withWorker } from '../support/worker';
import { eventually } from '../support/waiting';

const waitingFor = (handle: RunHandle) =>
  eventually(async () => (await handle.describe()).raw.pendingActivities?.[0]?.lastFailure?.message);

test('two runs that share an interval never interleave, and one that shares none goes ahead', async () => {
  const held = gate();
  const steady = pipeline('steady', {}, (dag) =>
    dag.task('work', {}, (_, run) => held.pass(run.interval.start.slice(8, 10))),
  );
  await withWorker([steady], async ({ start }) => {
    const range = await start(steady, { start: 20240101, end: 20240103 });
    await eventually(() => held.arrivals.length === 1);
    const [inside, outside] = [await start(steady, { date: 20240102 }), await start(steady, { date: 20240104 })];

    expect(await waitingFor(inside)).toBe(`waiting for ${range.workflowId}, which has the same interval`);
    await eventually(() => held.arrivals.length === 2);
    held.open();
    await Promise.all([range, inside, outside].map(resultOf));
    expect(held.arrivals).toEqual(['01', '04', '02']);
  });
});

test("a pipeline's active runs are capped, however they were started", async () => {
  const { seen, during } = meter();
  const capped = pipeline('capped', { maxActiveRuns: 2 }, (dag) => dag.task('work', {}, () => during(200)));
  await withWorker([capped], ({ run }) => Promise.all([1, 2, 3, 4, 5].map(() => run(capped))));
  expect(seen.calls).toBe(5);
  expect(seen.most).toBeLessThanOrEqual(2);
});

test('a pool holds across runs and pipelines', async () => {
  const { seen, during } = meter();
  const [one, other] = ['one', 'other'].map((name) =>
    pipeline(name, {}, (dag) =>
      ['a', 'b', 'c'].map((step) => dag.task(step, {}, () => during(100), { pool: pool('api', 2) })),
    ),
  );
  await withWorker([one!, other!], ({ run }) => Promise.all([run(one!), run(other!)]));
  expect(seen.calls).toBe(6);
  expect(seen.most).toBeLessThanOrEqual(2);
});

test.each(['fails', 'is cancelled', 'is terminated'])("a pool's slot is freed when its holder %s", async (how) => {
  const only = pool('only', 1);
  const held = gate();
  const holder = pipeline('holder', once, (dag) =>
    dag.task(
      'hold',
      {},
      async (_, { signal }) => {
        signal.addEventListener('abort', held.open);
        await held.pass();
        throw new Error('over');
      },
      { pool: only },
    ),
  );
  const next = pipeline('next', {}, (dag) => dag.task('take', {}, () => 'taken', { pool: only }));

  await withWorker([holder, next], async ({ start }) => {
    const holding = await start(holder);
    await eventually(() => held.arrivals.length === 1);
    const waiting = await start(next);
    expect(await waitingFor(waiting)).toBe('waiting for a slot in pool only');

    if (how === 'fails') held.open();
    else await (how === 'is cancelled' ? holding.cancel() : holding.terminate());
    expect((await resultOf(waiting)).status).toBe('done');
  });
});

test('with dependsOnPast, an interval waits for the one before, and is refused if that is not done', async () => {
  const held = gate();
  const options = { schedule: daily('02:00', { start: '2024-01-01' }), dependsOnPast: true };
  const ledger = pipeline('ledger', options, (dag) =>
    dag.task('post', {}, (_, run) => held.pass(run.interval.start.slice(8, 10))),
  );

  await withWorker([ledger], async ({ start, run, backfill }) => {
    const first = await start(ledger, { date: 20240101 });
    await eventually(() => held.arrivals.length === 1);
    const second = await start(ledger, { date: 20240102 });
    expect(await waitingFor(second)).toContain('which has the interval before');
    expect((await run(ledger, { date: 20240104 })).error).toContain(
      'ledger 2024-01-04: it depends on 2024-01-03, which has not run',
    );

    held.open();
    await Promise.all([first, second].map(resultOf));
    await backfill(ledger, { end: 20240105, onlyMissing: true, concurrency: 4 });
    expect(held.arrivals).toEqual(['01', '02', '03', '04', '05']);
  });
});

describe('with dependsOnPast, runs that queue in an awkward order all end', () => {
  const schedule = daily('02:00', { start: '2024-01-01' });

  test.each([
    [
      'a range and a redo behind a run that waits',
      undefined,
      [],
      [{ date: 20240101 }, { date: 20240102 }, { start: 20240101, end: 20240102 }, { date: 20240101 }],
    ],
    [
      'a redo behind a later day, under a cap',
      1,
      [20240101, 20240102, 20240103],
      [{ date: 20240101 }, { date: 20240104 }, { date: 20240103 }],
    ],
  ])('%s', async (_, maxActiveRuns, done, inputs) => {
    let held: ReturnType<typeof gate> | undefined = undefined;
    const ledger = pipeline('ledger', { schedule, dependsOnPast: true, maxActiveRuns }, (dag) =>
      dag.task('post', {}, () => held?.pass()),
    );
    await withWorker([ledger], async ({ start, run }) => {
      for (const date of done) await run(ledger, { date });
      const blocking = (held = gate());
      const handles: RunHandle[] = [];
      for (const input of inputs) {
        const handle = await start(ledger, input);
        await (handles.push(handle) === 1 ? eventually(() => blocking.arrivals.length > 0) : waitingFor(handle));
      }
      blocking.open();
      expect((await Promise.all(handles.map(resultOf))).map(({ status }) => status)).toEqual(inputs.map(() => 'done'));
    });
  });
});
