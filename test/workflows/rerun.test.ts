import { pipeline, readTableAsDataset, string, table, unique, writeDatasetToTable } from 'headrace';
import { resultOf } from '../../client/runs';
import { gate, once, statuses, withWorker } from '../support/worker';
import { eventually } from '../support/waiting';

test('a rerun keeps finished tasks and items, and does again the failed step and all after it', async () => {
  const calls: string[] = [];
  let broken = true;
  const note = <T>(name: string, value: T) => (calls.push(name), value);
  const chain = pipeline('chain', once, (dag) => {
    const list = dag.task('list', {}, () => note('list', [1, 2, 3]));
    const items = dag.fanOut('item', list, (n, run) =>
      broken && n === 2 ? run.fail('no twos') : note(`item ${n}`, n * 10),
    );
    const sum = dag.task('sum', items, (all) => note('sum', all.join('+')));
    dag.task('tidy', {}, () => note('tidy', null), { after: [sum], when: 'all-done' });
  });

  await withWorker([chain], async ({ start, run }) => {
    const first = await start(chain, { date: 20240101 });
    expect((await resultOf(first)).error).toBe('chain 2024-01-01, step item: 1 of 3 items failed. Item 1: no twos');

    [broken, calls.length] = [false, 0];
    const second = await start(chain, { rerunOf: first.workflowId });
    expect(await resultOf(second)).toMatchObject({
      intervalName: '2024-01-01',
      steps: [{ status: 'reused' }, {}, { value: '10+20+30' }, {}],
    });
    expect(calls.splice(0)).toEqual(['item 2', 'sum', 'tidy']);

    await run(chain, { rerunOf: second.workflowId, from: 'sum' });
    expect(calls).toEqual(['sum', 'tidy']);
    await expect(run(chain, { rerunOf: first.workflowId, from: 'summ' })).rejects.toThrow('chain has no step "summ"');
  });
});

test('a rerun keeps a published write, reads its inputs afresh, and leaves the interval stale if they have changed', async () => {
  const source = table('source', { columns: { word: string() } });
  const [first, second] = [source.named('first'), source.named('second')];
  let broken = true;
  const twice = pipeline('twice', once, (dag) => {
    const rows = dag.read('read', source);
    const guard = dag.task('guard', {}, (_, run) => (broken ? run.fail('not yet') : null));
    dag.write('first', rows, first);
    dag.write('second', rows, second, { after: [guard] });
  });

  await withWorker([twice], async ({ start, run, platform, dryRun }) => {
    const put = (word: string) =>
      writeDatasetToTable(platform, platform.createDataset(source.columns, [{ word }]), source, { mode: 'replace' });
    await put('old');
    const failed = await start(twice, { date: 20240101 });
    await resultOf(failed);

    broken = false;
    await put('fixed');
    expect(statuses(await run(twice, { rerunOf: failed.workflowId }))).toEqual({
      read: 'done',
      guard: 'done',
      first: 'reused',
      second: 'done',
    });
    await expect(readTableAsDataset(platform, first)).toHaveRows([{ word: 'old' }]);
    await expect(readTableAsDataset(platform, second)).toHaveRows([{ word: 'fixed' }]);
    expect(await dryRun(twice, { start: 20240101, end: 20240101, onlyStale: true })).toEqual(['2024-01-01']);
  });
});

test('a run that was terminated can be rerun, but not one that is still open', async () => {
  const held = gate();
  const cut = pipeline('cut', {}, (dag) =>
    dag.task(
      'second',
      dag.task('first', {}, () => 1),
      held.pass,
    ),
  );
  await withWorker([cut], async ({ start, run }) => {
    const handle = await start(cut);
    await eventually(() => held.arrivals.length === 1);
    await expect(run(cut, { rerunOf: handle.workflowId })).rejects.toThrow('is still running');
    await handle.terminate();
    held.open();
    expect(statuses(await run(cut, { rerunOf: handle.workflowId }))).toEqual({ first: 'reused', second: 'done' });
  });
});

test('a rerun that keeps only a sensor leaves its interval current', async () => {
  const source = table('source', { columns: { word: string() } });
  const guarded = pipeline('guarded', once, (dag) => {
    const rows = dag.read('read', source, { after: [dag.waitFor('wait', () => true)] });
    dag.write('write', rows, source.named('copy'), { checks: [unique('word')] });
  });

  await withWorker([guarded], async ({ start, run, platform, dryRun }) => {
    const put = (...words: string[]) =>
      writeDatasetToTable(
        platform,
        platform.createDataset(
          source.columns,
          words.map((word) => ({ word })),
        ),
        source,
        { mode: 'replace' },
      );
    await put('twice', 'twice');
    const failed = await start(guarded, { date: 20240101 });
    await resultOf(failed);
    await put('once');
    expect(statuses(await run(guarded, { rerunOf: failed.workflowId }))).toEqual({
      wait: 'reused',
      read: 'done',
      write: 'done',
    });
    expect(await dryRun(guarded, { start: 20240101, end: 20240101, onlyStale: true })).toEqual([]);
  });
});

test('a rerun takes over more than fits in a payload, also from a rerun that was stopped before it had fetched that', async () => {
  const calls: string[] = [];
  let broken = true;
  const large = pipeline('large', once, (dag) => {
    const list = dag.task('list', {}, () => (calls.push('list'), 'abcdefghijklmnopqrstuvwxyz'.split('')));
    const items = dag.fanOut('item', list, (letter) => (calls.push(letter), letter.repeat(50_000)), { concurrency: 9 });
    const texts = ['0', '1', '2', '3'].map((digit) =>
      dag.task(digit, {}, () => (calls.push(digit), digit.repeat(190_000))),
    );
    dag.task(
      'last',
      { items },
      (given, run) => (broken ? run.fail('no') : given.items.map((text) => text.at(-1)).join('')),
      {
        after: texts,
      },
    );
  });

  await withWorker([large], async ({ start, run }) => {
    const first = await start(large);
    await resultOf(first);
    const second = await start(large, { rerunOf: first.workflowId });
    await resultOf(second);
    const stopped = await start(large, { rerunOf: second.workflowId });
    await eventually(async () =>
      (await stopped.fetchHistory()).events?.some((event) => event.markerRecordedEventAttributes),
    );
    await stopped.terminate().catch(() => undefined);

    broken = false;
    const result = await run(large, { rerunOf: stopped.workflowId });
    expect(result.steps.at(-1)).toMatchObject({ status: 'done', value: 'abcdefghijklmnopqrstuvwxyz' });
    expect(calls).toHaveLength(1 + 26 + 4);
  });
});
