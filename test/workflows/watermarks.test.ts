import {
  type Dag,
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
import { historyOf, rollBack } from '../../activities/upkeep/history';
import { testRecords } from '../../testing/connections';
import { once, orchestrate } from '../support/orchestra';
import { watchStore } from '../support/watched-store';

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

test('runs that start together take turns, so none reads what another has', async () => {
  const platform = testPlatform();
  await deliver(platform, [change('a', '12:00')]);
  const results = await orchestrate(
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
