import {
  day,
  fn,
  inRange,
  int,
  minRows,
  notNull,
  type Pipeline,
  pipeline,
  quarantine,
  quarantined,
  readTableAsDataset,
  references,
  string,
  table,
  usualRowCount,
  warn,
  writeDatasetToTable,
} from 'headrace';
import { runPipeline, testPlatform } from 'headrace/testing';
import { pino } from 'pino';
import { withTestWorker } from '../../testing/test-worker';
import { countQueries } from '../support/watched-store';

const scores = table('scores', {
  columns: { who: string().nullable(), points: int(), day: int() },
  partitionedBy: day('day'),
});
const players = table('players', { columns: { who: string() } });
const copy = scores.named('copy');
const score = (who: string | null, points: number, dayOfMonth = 1) => ({ who, points, day: 20240100 + dayOfMonth });
const date = '2024-01-01';

const rejectsIn = async (platform) =>
  (await readTableAsDataset(platform, quarantined)).select('pipeline', 'step', 'reason', (q) => ({
    who: fn.get_json_object(q.record, '$.who'),
  }));

test('rows are quarantined on an input, between steps and on an output, and two writes do not double them', async () => {
  const sifted = pipeline('sifted', {}, (dag) => {
    const rows = dag.read('read', scores, { checks: [quarantine(references(players, ['who']))] });
    const doubled = dag.transform('double', rows, (all) => all.withColumns((s) => ({ points: s.points.times(2) })), {
      checks: [quarantine(inRange('points', { max: 10 }))],
    });
    dag.write('write', doubled, copy, { checks: [quarantine(notNull('who'))] });
    dag.write('also', doubled, scores.named('also'));
    dag.task('count', doubled, (all) => all.count());
  });
  const given = {
    scores: [score('a', 1), score('stranger', 1), score('b', 6), score(null, 1), score('tomorrow', 99, 2)],
    players: [{ who: 'a' }, { who: 'b' }],
  };
  const { read, platform, result } = await runPipeline(sifted, { date, given, store: 'iceberg' });

  await expect(read(copy)).toHaveRows([score('a', 2)]);
  expect(result.steps.at(-1)?.value).toBe(2);
  await expect(rejectsIn(platform)).toHaveRows([
    { pipeline: 'sifted', step: 'read', reason: 'references(players, who)', who: 'stranger' },
    { pipeline: 'sifted', step: 'double', reason: 'inRange(points, max 10)', who: 'b' },
    { pipeline: 'sifted', step: 'write', reason: 'notNull(who)', who: null },
  ]);
});

test("the row checks of an input and of a step between ride on the write, and see only the run's day", async () => {
  const checked = (checks) =>
    pipeline('checked', {}, (dag) => {
      const same = dag.transform('same', dag.read('read', scores, { checks }), (all) => all.distinct(), { checks });
      dag.write('write', same, copy, { checks });
    });
  const given = { scores: [score('a', 1), score(null, -1, 2)] };
  const { platform } = await runPipeline(checked([]), { date, given, store: 'iceberg' });
  const queriesOf = (defined: Pipeline) =>
    countQueries(platform, (counted) => runPipeline(defined, { date, platform: counted }));

  const plain = await queriesOf(checked([]));
  expect(plain).toBeGreaterThan(0);
  expect(await queriesOf(checked([notNull('who'), inRange('points', { min: 0 }), minRows(1)]))).toBe(plain);
});

test('a check sees all of its rows even where the write needs only some, or needs them twice', async () => {
  const partial = pipeline('partial', {}, (dag) => {
    const rows = dag.read('read', scores, { checks: [warn(inRange('points', { max: 0 }))] });
    dag.write(
      'one',
      dag.transform('first', rows, (all) => all.limit(1)),
      copy,
    );
    dag.write(
      'two',
      dag.transform('twice', rows, (all) => all.union(all)),
      scores.named('twice'),
    );
    dag.write(
      'none',
      dag.transform('nothing', rows, (all) => all.filter(() => fn.lit(false))),
      scores.named('none'),
    );
  });
  const seen: number[] = [];
  const given = { scores: [score('a', 1), score('b', 2), score('c', 3)] };
  const logger = pino({ level: 'warn' }, { write: (line) => seen.push(JSON.parse(line).check.offenders) });
  const platform = testPlatform({ store: 'iceberg' });
  await writeDatasetToTable(platform, platform.createDataset(scores.columns, given.scores), scores, { mode: 'append' });
  await withTestWorker({ pipelines: [partial], platform, logger }, (client, taskQueue) =>
    client.workflow.execute('partial', { taskQueue, workflowId: taskQueue, args: [{ date }] }),
  );
  expect(seen).toEqual([3, 3, 3]);
});

test('a read that feeds nothing settles its own checks, and fails with their step', async () => {
  const audit = pipeline('audit', { samples: false }, (dag) => dag.read('read', scores, { checks: [notNull('who')] }));
  await expect(runPipeline(audit, { date, given: { scores: [score(null, 1)] } })).rejects.toThrow(
    /step read: check notNull\(who\) failed on \w+\.scores: 1 row breaks it\.\n/,
  );
});

test('a day is compared with the days before it, once there are three', async () => {
  const watched = pipeline('watched', {}, (dag) =>
    dag.write('write', dag.read('read', scores), copy, { checks: [usualRowCount({ tolerance: 0.5 })] }),
  );
  const sizes = [4, 20, 4, 6, 1];
  const given = { scores: sizes.flatMap((size, n) => Array.from({ length: size }, () => score('a', 1, n + 1))) };
  const { platform } = await runPipeline(watched, { date, given });
  for (const day of [20240102, 20240103, 20240104]) await runPipeline(watched, { date: day, platform });
  await expect(runPipeline(watched, { date: 20240105, platform })).rejects.toThrow(
    'there is 1 row, and the median of the last 4 intervals is 5.',
  );
});

test.each(['memory', 'iceberg'] as const)(
  'on the %s store, a materialised step is computed once and checked, and its scratch tables go with the run',
  async (store) => {
    const stored = pipeline('stored', {}, (dag) => {
      const tagged = dag.transform(
        'tag',
        dag.read('read', scores),
        (all) => ({ rows: all.withColumns(() => ({ who: fn.sql(string())`uuid()` })), none: all.limit(0) }),
        { materialize: true, checks: { rows: [quarantine(inRange('points', { min: 0 }))] } },
      );
      dag.write('one', tagged.rows, copy);
      dag.write(
        'two',
        dag.transform('both', tagged, (t) => t.rows.union(t.none)),
        scores.named('other'),
      );
    });
    const { read, platform } = await runPipeline(stored, {
      date,
      store,
      given: { scores: [score('a', 1), score('b', -1)] },
    });

    const rows = await (await read(copy)).collect();
    expect(rows).toMatchObject([{ points: 1 }]);
    await expect(read(scores.named('other'))).toHaveRows(rows);
    expect(
      (await platform.store.tablesIn(platform.engine, platform.database)).map((name) => name.split('.')[1]).sort(),
    ).toEqual(['copy', 'headrace_quarantine', 'other', 'scores']);
  },
);
