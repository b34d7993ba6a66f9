import {
  type Dag,
  type Dataset,
  fn,
  int,
  map,
  oneOf,
  pipeline,
  readTableAsDataset,
  type SparkPlatform,
  string,
  table,
  timestamp,
  writeDatasetToTable,
} from 'headrace';
import { runPipeline, testPlatform } from 'headrace/testing';
import { historyOf, rollBack } from '../../../state/table-history';
import { impliedOrder } from '../../../steps/write/implied-order';
import { testRecords } from '../../../testing/connections';
import { once, withWorker } from '../../support/worker';
import { watchStore } from '../../support/watched-store';

const columns = { id: string(), at: timestamp(), tags: map(string(), int()).nullable() };
const changes = table('changes', { columns });
const log = changes.named('log');
const window = { watermark: 'at', overlap: '10 minutes' } as const;
const change = (id: string, clock: string) => ({ id, at: `2024-01-01T${clock}Z`, tags: new Map([[id, 1]]) });

const follow = pipeline('follow', once, (dag) =>
  dag.write('write', dag.read('read', changes, { window }), log, {
    mode: 'append',
    checks: [oneOf('id', ['a', 'b', 'c', 'd', 'tie', 'late', 'too late'])],
  }),
);

const deliver = (platform: SparkPlatform, rows: object[], mode: 'append' | 'replace' = 'append', to = changes) =>
  writeDatasetToTable(platform, platform.createDataset(to.columns, rows as never[]), to, { mode });
const logged = async (platform: SparkPlatform) =>
  (await (await readTableAsDataset(platform, log)).sort('id').collect()).map(({ id }) => id);
const rowsRead = async (platform: SparkPlatform) =>
  (await runPipeline(follow, { platform })).result.steps[0]?.read?.[0]?.rows;

test.each(['memory', 'iceberg'] as const)(
  'on the %s store, rows that tie with the watermark or come late within the overlap are read, each just once',
  async (store) => {
    const platform = testPlatform({ store });
    await deliver(platform, [change('a', '11:55'), change('b', '12:00')]);
    expect(await rowsRead(platform)).toBe(2);

    const again = change('b', '12:00');
    await deliver(platform, [again, change('tie', '12:00'), change('late', '11:50'), change('too late', '11:49:59')]);
    await deliver(platform, [change('c', '12:01')]);
    expect([await rowsRead(platform), await rowsRead(platform)]).toEqual([4, 0]);
    expect(await logged(platform)).toEqual(['a', 'b', 'b', 'c', 'late', 'tie']);
  },
);

test('the watermark moves with the data or not at all', async () => {
  const platform = testPlatform();
  await deliver(platform, [change('a', '12:00'), change('bad', '13:00')]);
  await expect(rowsRead(platform)).rejects.toThrow('oneOf(id) failed');

  await deliver(platform, [change('a', '12:00')], 'replace');
  const lostBefore = watchStore(platform, 'publish', () => Promise.reject(new Error('lost before')));
  await expect(rowsRead(lostBefore)).rejects.toThrow('lost before');
  const lostAfter = watchStore(platform, 'publish', (publish) =>
    publish().then(() => Promise.reject(new Error('lost after'))),
  );
  await expect(rowsRead(lostAfter)).rejects.toThrow('lost after');

  expect([await rowsRead(platform), await logged(platform)]).toEqual([0, ['a']]);
});

test('a row from the future is read once, and does not hide those that come after it', async () => {
  const platform = testPlatform();
  await deliver(platform, [change('a', '12:00'), { id: 'b', at: '2999-01-01T00:00Z' }]);
  await rowsRead(platform);
  await deliver(platform, [change('c', '12:30')]);
  expect([await rowsRead(platform), await logged(platform)]).toEqual([1, ['a', 'b', 'c']]);
});

test('a row from the future hides none either if it is the only one', async () => {
  const platform = testPlatform();
  await deliver(platform, [{ id: 'b', at: '2999-01-01T00:00Z' }]);
  await rowsRead(platform);
  await deliver(platform, [change('a', '12:30')]);
  expect([await rowsRead(platform), await logged(platform)]).toEqual([1, ['a', 'b']]);
});

describe('a merge after a read by watermark', () => {
  const states = table('changes', { columns: { id: string(), state: string(), at: timestamp() } });
  const orders = table('orders', { columns: { id: string(), state: string(), changed: timestamp() } });
  const merging = (shape: (rows) => Dataset<unknown>, mode = {}) =>
    pipeline('merging', once, (dag) => {
      const rows = dag.transform('shape', dag.read('read', states, { window }), shape);
      dag.write('write', rows as never, orders, { mode: { merge: ['id'], ...mode } });
    });
  const renamed = (rows) => rows.select((r) => ({ id: r.id, state: r.state, changed: r.at }));

  test('keeps the later version by that column, unless that is from the future, and says so', async () => {
    const platform = testPlatform();
    const put = (...rows: string[][]) =>
      deliver(
        platform,
        rows.map(([id, state, at]) => ({ id, state, at })),
        'append',
        states as never,
      );
    await put(['o1', 'shipped', '2024-01-01T10:30Z'], ['o2', 'mistyped', '2999-01-01T10:30Z']);
    await runPipeline(merging(renamed), { platform });
    await put(['o1', 'placed', '2024-01-01T10:25Z'], ['o2', 'corrected', '2024-01-01T10:31Z']);
    const { result, read } = await runPipeline(merging(renamed), { platform });
    await expect((await read(orders)).select('state')).toHaveRows([{ state: 'shipped' }, { state: 'corrected' }]);
    expect(result.checks).toMatchObject([{ status: 'warned', message: expect.stringContaining('1 row gave way') }]);
  });

  const grouped = (pick) => (rows) => rows.groupBy('id').agg((r) => ({ state: fn.max(r.state), changed: pick(r.at) }));
  test.each([
    ['a new name', merging(renamed), { mode: { latestBy: 'changed' } }],
    ['a union', merging((rows) => renamed(rows.union(rows))), { mode: { latestBy: 'changed' } }],
    ['the greatest of a group', merging(grouped(fn.max)), { mode: { latestBy: 'changed' } }],
    ['the least of a group', merging(grouped(fn.min)), { lost: 'at' }],
    ['a column of its own choice', merging(renamed, { latestBy: 'state' }), { mode: { latestBy: 'state' } }],
    ['no order at all', merging(renamed, { latestBy: false }), { mode: { latestBy: false } }],
  ])('finds its order through %s', (_, defined, expected) => {
    const steps = defined.steps({ interval: null, params: {} });
    expect(impliedOrder(steps.get('write') as never, steps)).toMatchObject(expected);
  });
});

test('a source that is rolled back, gains a column or is made anew is said to have been, and hides no row', async () => {
  const platform = testPlatform({ store: 'iceberg' });
  const numbers = table('numbers', { columns: { n: int() } });
  const copy = pipeline('copy', once, (dag) => {
    const news = dag.read('read', numbers, { window: { watermark: 'n' } });
    dag.write('write', news, numbers.named('seen'), { mode: { merge: ['n'] } });
  });
  await withWorker(
    [copy],
    async ({ run }) => {
      const after = async (...statements: string[]) => {
        for (const statement of statements) await platform.sql(statement);
        const { steps, checks, error } = await run(copy);
        return error ?? [steps[0]?.read?.[0]?.rows, checks.map(({ message }) => message).join()];
      };
      await after('CREATE TABLE numbers AS SELECT 10 AS n', 'INSERT INTO numbers VALUES (30)');
      const tables = { platform, records: await testRecords(platform) };
      await rollBack('numbers', (await historyOf('numbers', tables))[1]!.version, tables);
      expect(
        await after('ALTER TABLE numbers ADD COLUMN grade string', "INSERT INTO numbers VALUES (20, 'x'), (40, 'x')"),
      ).toEqual([2, expect.stringMatching(/was rolled back.*gained "grade"/)]);
      expect(await after('DROP TABLE numbers', 'CREATE TABLE numbers AS VALUES (1), (50) AS t(n)')).toEqual([
        2,
        expect.stringContaining('was made anew'),
      ]);
      expect(await after('INSERT OVERWRITE numbers VALUES (1), (2)')).toEqual([
        1,
        expect.stringContaining('fallen below the watermark'),
      ]);
    },
    platform,
  );
});

test('runs that start together take turns, so none reads what another has', async () => {
  const platform = testPlatform();
  await deliver(platform, [change('a', '12:00')]);
  const results = await withWorker(
    [follow],
    ({ run }) => Promise.all([run(follow), run(follow), run(follow)]),
    platform,
  );
  expect([results.map(({ status }) => status), await logged(platform)]).toEqual([['done', 'done', 'done'], ['a']]);
});

test('the watermark goes back with a rollback, starts over with a dropped table, and outlasts a new column', async () => {
  const platform = testPlatform({ store: 'iceberg' });
  const tables = { platform, records: await testRecords(platform) };
  for (const row of [change('a', '12:00'), change('b', '13:00')]) {
    await deliver(platform, [row]);
    await rowsRead(platform);
  }
  await rollBack('log', (await historyOf('log', tables))[1]!.version, tables);
  expect([await rowsRead(platform), await logged(platform)]).toEqual([1, ['a', 'b']]);

  await platform.sql('DROP TABLE log');
  expect(await rowsRead(platform)).toBe(2);

  const wider = table('changes', { columns: { ...columns, note: string().nullable() } });
  await deliver(platform, [{ ...change('tie', '13:00'), note: 'new' }], 'append', wider);
  const widened = pipeline('follow', {}, (dag) =>
    dag.write('write', dag.read('read', wider, { window }), wider.named('log'), { mode: 'append' }),
  );
  await runPipeline(widened, { platform });
  expect(await logged(platform)).toEqual(['a', 'b', 'tie']);
});

test.each<[string, (dag: Dag<object>) => unknown]>([
  ['must feed one write', (dag) => dag.task('task', dag.read('read', changes, { window }), () => null)],
  [
    'can be read only once',
    (dag) =>
      ['a', 'b'].map((name) =>
        dag.write(`write ${name}`, dag.read(name, changes, { window }), log, { mode: 'append' }),
      ),
  ],
  ['cannot replace the others', (dag) => dag.write('write', dag.read('read', changes, { window }), log)],
  ['must be a duration', (dag) => dag.read('read', changes, { window: { watermark: 'at', overlap: 5 } })],
  ['must be a non-null timestamp', (dag) => dag.read('read', changes, { window: { watermark: 'id' as never } })],
])('a definition is refused: %s', (message, define) => {
  expect(() => pipeline('wrong', {}, define)).toThrow(message);
});
