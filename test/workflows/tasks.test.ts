import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { day, int, pipeline, string, table, unique, writeDatasetToTable } from 'headrace';
import { runPipeline } from 'headrace/testing';
import { resultOf } from '../../client/runs';
import { gate, meter, once, statuses, withWorker } from '../support/worker';
import { scratchFolder } from '../support/scratch';
import { eventually } from '../support/waiting';

const fail = (message: string) => Promise.reject(new Error(message));
const outcome = (defined: ReturnType<typeof pipeline>, input = {}) =>
  withWorker([defined], ({ run }) => run(defined, input));
const values = ({ steps }) => Object.fromEntries(steps.map(({ name, value }) => [name, value]));

test('a task is handed the typed results of others, and datasets to collect', async () => {
  const words = table('words', { columns: { word: string() } });
  const report = pipeline('report', {}, (dag) => {
    const greeting = dag.task('greet', {}, (_, run) => ({ text: `Hello on ${run.interval.start.slice(0, 10)}` }));
    const rows = dag.transform('dedupe', dag.read('read', words), (all) => all.distinct(), {
      checks: [unique('word')],
    });
    dag.task(
      'report',
      { greeting, rows },
      async (t) => `${t.greeting.text}: ${(await t.rows.collect()).map(({ word }) => word).join()}`,
    );
  });
  const { result } = await runPipeline(report, { date: 20240101, given: { words: [{ word: 'a' }, { word: 'a' }] } });
  expect(values(result).report).toBe('Hello on 2024-01-01: a');
  expect(result.checks).toMatchObject([{ step: 'dedupe', status: 'passed' }]);
});

test('a task is retried, also for a TypeError, unless it says that it has failed for good', async () => {
  const attempts: number[] = [];
  const result = await outcome(
    pipeline('flaky', { retry: { attempts: 3, delay: '1 ms' } }, (dag) => {
      dag.task('recovers', {}, (_, run) =>
        run.attempt < 3 ? Promise.reject(new TypeError('fetch failed')) : run.attempt,
      );
      dag.task('gives-up', {}, (_, run) => attempts.push(run.attempt) && run.fail('no such account'));
    }),
  );
  expect([values(result).recovers, attempts, result.error]).toEqual([3, [1], 'flaky, step gives-up: no such account']);
});

test('in a test, a failing task gets all its attempts without their delays', async () => {
  const attempts: number[] = [];
  const hopeless = pipeline('hopeless', { retry: { attempts: 3, delay: '1 hour' } }, (dag) =>
    dag.task('try', {}, (_, run) => fail(`no ${attempts.push(run.attempt)}`)),
  );
  await expect(runPipeline(hopeless)).rejects.toThrow('hopeless, step try: no 3');
});

test('an attempt that runs past its time-out is told to stop', async () => {
  let told = false;
  const result = await outcome(
    pipeline('slow', once, (dag) => {
      const slow = dag.task('slow', {}, (_, { signal }) => eventually(() => (told = signal.aborted)), {
        timeout: '1 second',
      });
      dag.task('after', {}, () => eventually(() => told), { after: [slow], when: 'all-done' });
    }),
  );
  expect([result.error, statuses(result).after]).toEqual(['slow, step slow: it ran past its time-out.', 'done']);
});

test('a result that JSON would change, or that is too big, is refused', async () => {
  const results = { date: { at: new Date(0) }, bigint: [1n], nan: NaN, map: new Map(), big: 'x'.repeat(300_000) };
  const { steps } = await outcome(
    pipeline('odd', {}, (dag) => Object.entries(results).map(([name, value]) => dag.task(name, {}, () => value))),
  );
  expect(steps.map(({ error }) => error)).toEqual(
    [/"at" is .*\(Date\)/, /\(BigInt\)/, /is NaN/, /\(Map\)/, /limited to 256 KB/].map((part) =>
      expect.stringMatching(part),
    ),
  );
});

test('trigger rules decide what follows a failure, and the run fails all the same', async () => {
  const result = await outcome(
    pipeline('rules', once, (dag) => {
      const inputs = { good: dag.task('good', {}, () => 1), bad: dag.task('bad', {}, () => fail('broken')) };
      for (const when of ['all-success', 'all-done', 'one-success', 'one-failed', 'none-failed'] as const) {
        dag.task(when, inputs, ({ good, bad }) => [good, typeof bad], { when });
      }
    }),
  );
  expect(statuses(result)).toMatchObject({
    'all-success': 'not-run',
    'all-done': 'done',
    'one-success': 'done',
    'one-failed': 'done',
    'none-failed': 'not-run',
  });
  expect([result.status, values(result)['all-done']]).toEqual(['failed', [1, 'undefined']]);
});

test('one-success does not wait for the others', async () => {
  const slow = gate();
  const result = await outcome(
    pipeline('race', {}, (dag) => {
      const after = [dag.task('quick', {}, () => 1), dag.task('slow', {}, slow.pass)];
      dag.task('first', {}, slow.open, { after, when: 'one-success' });
    }),
  );
  expect(result.status).toBe('done');
});

test('a branch and a skip pass over what needs them, and none-failed joins the ways again', async () => {
  const result = await outcome(
    pipeline('ways', {}, (dag) => {
      const way = dag.branch('choose', {}, ['left', 'right'], () => 'left');
      const left = dag.task('left', {}, () => 'went left', { after: [way.left] });
      const right = dag.task('right', {}, () => 'went right', { after: [way.right] });
      dag.task('join', { left, right }, (t) => t.left ?? t.right, { when: 'none-failed' });
      dag.task(
        'beyond',
        dag.task('idle', {}, (_, run) => run.skip('nothing new')),
        () => 1,
      );
    }),
  );
  expect(statuses(result)).toEqual({
    choose: 'done',
    left: 'done',
    right: 'skipped',
    join: 'done',
    idle: 'skipped',
    beyond: 'skipped',
  });
  expect([result.status, values(result).join, values(result).idle]).toEqual(['done', 'went left', 'nothing new']);
});

test('a fan-out runs a list that is known only at run time, so many at once, and keeps its order', async () => {
  const { seen, during } = meter();
  const result = await outcome(
    pipeline('fan', {}, (dag) => {
      const squares = dag.fanOut(
        'square',
        dag.task('list', {}, () => [5, 4, 3, 2, 1, 0]),
        (n) => during(n * 20).then(() => n * n),
        { concurrency: 2 },
      );
      dag.task('join', squares, (all) => all.join());
      dag.fanOut(
        'none',
        dag.task('empty', {}, () => []),
        () => 1,
      );
    }),
  );
  expect(values(result)).toMatchObject({ join: '25,16,9,4,1,0', none: [] });
  expect(seen.most).toBeLessThanOrEqual(2);
});

describe('a sensor', () => {
  const every = '50 ms';

  test('waits for a function, a file and a table, and its looks add nothing to the history', async () => {
    const visits = table('visits', { columns: { day: int() }, partitionedBy: day('day') });
    const file = join(scratchFolder(), 'ready');
    let looks = 0;
    const patient = pipeline('patient', {}, (dag) => {
      dag.waitFor('function', () => ++looks > 3 && 'there', { every });
      dag.waitForFile('file', file, { every });
      dag.waitForTable('table', visits, { every });
    });

    await withWorker([patient], async ({ start, platform }) => {
      const put = (value: number) =>
        writeDatasetToTable(platform, platform.createDataset(visits.columns, [{ day: value }]), visits, {
          mode: 'append',
        });
      await put(20240102);
      const handle = await start(patient, { date: 20240101 });
      await eventually(() => looks > 3);
      const pending = await eventually(
        async () =>
          (await handle.describe()).raw.pendingActivities?.find((each) => each.activityType?.name === 'table')
            ?.lastFailure,
      );
      expect(pending.message).toBe('waiting for visits to have the interval');

      writeFileSync(file, '');
      await put(20240101);
      expect(values(await resultOf(handle))).toEqual({ function: 'there', file, table: true });
      expect(
        (await handle.fetchHistory()).events?.filter((event) => event.activityTaskScheduledEventAttributes),
      ).toHaveLength(3);
    });
  });

  test('whose function keeps throwing ends with that error', async () => {
    const result = await outcome(
      pipeline('blind', {}, (dag) =>
        dag.waitFor('look', () => fail('no route'), { every: '1 hour', timeout: '1 minute' }),
      ),
    );
    expect(result.error).toContain('Its last look failed: no route');
  });

  test('gives up at its time-out, and says what it was waiting for', async () => {
    const result = await outcome(
      pipeline('hopeful', {}, (dag) => dag.waitForFile('file', '/no/such/file', { every, timeout: '3 seconds' })),
    );
    expect(result.error).toBe('hopeful, step file: gave up after 3 seconds of waiting for /no/such/file.');
  });
});
