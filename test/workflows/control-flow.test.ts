import { randomUUID } from 'node:crypto';
import { businessDays, daily, pipeline, pool } from 'headrace';
import { runPipeline } from 'headrace/testing';
import { z } from 'zod';
import { announceWaits } from '../../cli/waits';
import { sendAnswer } from '../../client/approvals';
import { resultOf } from '../../client/runs';
import { taskQueueOf } from '../../graph/queues';
import { withTestWorker } from '../../testing/test-worker';
import { gate, once, openApprovals, statuses, withWorker } from '../support/worker';
import { eventually } from '../support/waiting';

const author = { by: 'Ada', reason: 'seen to' };

test('a tear-down follows a failure, and a rerun sets up anew only for steps that need it', async () => {
  const calls: string[] = [];
  let [made, broken] = [0, 'use'];
  const call = (name: string, given: unknown = '') => {
    calls.push(`${name}${given}`);
    if (name === broken) throw new Error('no');
  };
  const tidy = pipeline('tidy', once, (dag) => {
    const work = dag.group('work', () => {
      const setUp = dag.task('up', {}, () => (call('up'), ++made));
      dag.task('use', setUp, (n) => call('use', n));
      dag.tearDown('down', setUp, (n) => call('down', n));
    });
    dag.task('later', {}, () => call('later'), { after: [work] });
  });

  await withWorker([tidy], async ({ start }) => {
    let rerunOf: string | undefined;
    const attempt = async (failing: string, from?: string) => {
      broken = failing;
      const handle = await start(tidy, rerunOf ? { rerunOf, from } : {});
      await resultOf(handle);
      rerunOf = handle.workflowId;
      return calls.splice(0).join(' ');
    };
    expect(await attempt('up')).toBe('up down');
    expect(await attempt('use')).toBe('up use1 down1');
    expect(await attempt('down')).toBe('up use2 down2');
    expect(await attempt('later')).toBe('down2 later');
    expect(await attempt('')).toBe('later');
    expect(await attempt('', 'work')).toBe('up use3 down3 later');
  });
});

test('a cancel passes down to the pipeline that a step runs, and both tear down what they had set up', async () => {
  const removed: unknown[] = [];
  const inner = pipeline('inner', {}, (dag) => {
    const setUp = dag.task('up', {}, () => 'inner');
    const asked = dag.waitForApproval('ask', { after: [setUp], question: 'Go on?' });
    dag.tearDown('down', setUp, (name) => removed.push(name), { pool: pool('p', 1) });
    dag.tearDown(
      'never-down',
      dag.task('never-up', asked, () => 'never'),
      (name) => removed.push(name),
    );
  });
  const outer = pipeline('outer', {}, (dag) => {
    dag.runPipeline('call', inner);
    dag.tearDown('down', {}, () => removed.push('outer'));
  });

  await withWorker([inner, outer], async ({ client, start }) => {
    const [handle, said, ended] = [await start(outer), [] as string[], new AbortController()];
    void announceWaits(client, handle.workflowId, { say: (line) => void said.push(line) }, ended.signal);
    await eventually(() => /ask: waiting for approval: Go on\?\s+headrace approve inner-\w+ ask/.test(said.join()));
    ended.abort();
    await handle.cancel();
    const result = await resultOf(handle);
    expect([result.status, statuses(result)]).toEqual(['cancelled', { call: 'cancelled', down: 'done' }]);
    expect(removed).toEqual(['inner', 'outer']);
  });
});

test('an approval hands on who gave it, the first answer counts, and a rerun asks only for what is missing', async () => {
  const asking = pipeline('asking', {}, (dag) => {
    const [first, second] = [dag.waitForApproval('first'), dag.waitForApproval('second')];
    dag.task('thank', { first, second }, (both) => [both.first.by, both.second.by]);
  });
  const hasty = pipeline('hasty', {}, (dag) => dag.waitForApproval('ask', { timeout: '1 ms' }));

  await withWorker([asking, hasty], async ({ client, start, run }) => {
    const timedOut = run(hasty);
    const handle = await start(asking);
    await eventually(async () => (await openApprovals(client, handle)).length === 2);
    const answer = (step: string, approved: boolean, by: string, id = handle.workflowId) =>
      sendAnswer(client, id, { step, approved, by, reason: 'I say so' });
    await expect(answer('first', true, ' ')).rejects.toThrow('"by" must be a name');
    await expect(answer('thank', true, 'Ada')).rejects.toThrow('is not waiting for approval');
    await answer('first', true, 'Ada');
    await expect(answer('first', false, 'Bob')).rejects.toThrow('was already approved by Ada');
    await answer('second', false, 'Bob');
    expect((await resultOf(handle)).error).toBe('asking, step second: rejected by Bob: I say so');

    const rerun = await start(asking, { rerunOf: handle.workflowId });
    expect(await eventually(async () => (await openApprovals(client, rerun))[0]?.step)).toBe('second');
    await answer('second', true, 'Cy', rerun.workflowId);
    expect((await resultOf(rerun)).steps).toMatchObject([
      { status: 'reused', decision: { action: 'approved', by: 'Ada' } },
      { status: 'done' },
      { value: ['Ada', 'Cy'] },
    ]);
    expect((await timedOut).error).toContain('nobody approved it within 1 ms');
  });
});

test('a step that is marked as done hands on what it is given, and its interval is then done', async () => {
  const schedule = daily('02:00', { calendar: businessDays() });
  const stuck = pipeline('stuck', { ...once, schedule }, (dag) => {
    const rate = dag.task('rate', {}, (_, run): number => run.fail('the bank is shut'));
    dag.task('double', rate, (n) => 2 * n);
    dag.task('report', rate, (n) => n ?? 'none', { when: 'all-done' });
  });

  await withWorker([stuck], async ({ start, run, dryRun }) => {
    const failed = await start(stuck, { date: 20240105 });
    await resultOf(failed);
    const mark = (step: string, result?: unknown) =>
      run(stuck, { rerunOf: failed.workflowId, mark: { steps: [step], ...author, result } });
    await expect(mark('double')).rejects.toThrow('"double" has not. These have: rate.');
    await expect(mark('rate')).rejects.toThrow('"double" takes its result');

    expect((await mark('rate', 4)).steps).toMatchObject([
      { status: 'done', decision: { action: 'marked', ...author } },
      { value: 8 },
      { value: 4 },
    ]);
    const flags = { onlyMissing: true, onlyFailed: true, onlyStale: true };
    expect(await dryRun(stuck, { start: 20240104, end: 20240108, ...flags })).toEqual(['2024-01-04', '2024-01-08']);
  });
});

test("another pipeline's failure comes up with its reason, and a rerun goes on inside it", async () => {
  const calls: string[] = [];
  const params = z.object({ shop: z.string().default('') });
  const inner = pipeline('inner', { ...once, params, schedule: daily() }, (dag) => {
    const first = dag.task('first', {}, (_, run) =>
      calls.push(`${run.params.shop} ${run.interval.start.slice(0, 10)}`),
    );
    dag.task('second', first, (_, run) => calls.push('second') < 3 && run.fail('no stock'));
  });
  const outer = pipeline('outer', {}, (dag) => dag.runPipeline('call', inner, { params: { shop: 'north' } }));
  const stray = pipeline('stray', {}, (dag) =>
    dag.runPipeline(
      'call',
      pipeline('unlisted', {}, (its) => its.waitForApproval('ask')),
    ),
  );

  await withWorker([inner, outer, stray], async ({ start, run }) => {
    const failed = await start(outer, { date: 20240102 });
    expect((await resultOf(failed)).error).toMatch(
      /^outer 2024-01-02, step call: inner-2024-01-02-\w+ failed: inner 2024-01-02, step second: no stock$/,
    );
    const rerun = await start(outer, { rerunOf: failed.workflowId });
    const [done] = (await resultOf(rerun)).steps;
    expect((await run(outer, { rerunOf: rerun.workflowId })).steps).toMatchObject([
      { status: 'reused', value: done?.value },
    ]);
    expect(calls).toEqual(['north 2024-01-02', 'second', 'second']);
    expect((await run(stray)).error).toContain("runs unlisted, which is not among the worker's pipelines");
  });
});

test("a pool's next slot goes to the highest priority, within a run and across runs", async () => {
  const [held, only] = [gate(), pool('only', 1)];
  const ranked = (name: string, priorities: number[]) =>
    pipeline(name, {}, (dag) =>
      priorities.map((priority) => dag.task(`${priority}`, {}, () => held.pass(priority), { pool: only, priority })),
    );
  const [holder, low, high, mixed] = [
    ranked('holder', [0]),
    ranked('low', [-1]),
    ranked('high', [5]),
    ranked('mixed', [1, 3, 0, 2]),
  ];

  await withWorker([holder, low, high, mixed], async ({ start, run }) => {
    const handles = [await start(holder)];
    await eventually(() => held.arrivals.length === 1);
    for (const each of [low, high]) {
      const handle = await start(each);
      await eventually(
        async () => (await handle.describe()).raw.pendingActivities?.[0]?.activityType?.name === 'waiting',
      );
      handles.push(handle);
    }
    expect(held.arrivals).toEqual([0]);
    held.open();
    await Promise.all(handles.map(resultOf));
    await run(mixed);
    expect(held.arrivals).toEqual([0, 5, -1, 3, 2, 1, 0]);
  });
});

test("a step with a queue is taken by that queue's worker, and the others are not", async () => {
  const queue = randomUUID();
  const on = (worker: string) =>
    pipeline('split', {}, (dag) => [
      dag.task('usual', {}, () => worker),
      dag.task('special', {}, () => worker, { queue }),
    ]);
  const { steps } = await withWorker([on('main')], ({ run, platform }) =>
    withTestWorker({ pipelines: [on('other')], platform, taskQueue: taskQueueOf(queue) }, () => run(on('main'))),
  );
  expect(steps.map(({ value }) => value)).toEqual(['main', 'other']);
});

test('under runPipeline, no queue or approval keeps a test waiting, even in another pipeline', async () => {
  const inner = pipeline('inner', { queue: 'gpu' }, (dag) => dag.task('work', dag.waitForApproval('yes'), () => null));
  const outer = pipeline('outer', {}, (dag) =>
    dag.waitForApproval('forgotten', { after: [dag.runPipeline('call', inner)] }),
  );
  await expect(runPipeline(outer, { approvals: { yes: true } })).rejects.toThrow(
    'outer, step forgotten: rejected by the test: it has no answer',
  );
});
