import {
  array,
  binary,
  boolean,
  date,
  decimal,
  double,
  inRange,
  int,
  long,
  map,
  pipeline,
  quarantine,
  quarantined,
  string,
  struct,
  type Table,
  table,
  timestamp,
} from 'headrace';
import { runPipeline, testPlatform } from 'headrace/testing';
import { Lineage } from '../../dag/lineage';
import { tidyAfterRuns } from '../../state/maintain';
import { testRecords } from '../../testing/connections';
import { once, statuses, withWorker } from '../support/worker';

const tickets = table('tickets', { columns: { id: int(), version: long(), note: string().nullable() } });
const { columns } = tickets;

const copying = (rows: unknown[], target: Table<Record<string, unknown>> = tickets, options = {}) =>
  pipeline('copy', once, (dag) => {
    const fetched = dag.extract('fetch', {}, () => [rows as never], { columns: target.columns, ...options });
    dag.write('write', fetched, target);
  });

test("JavaScript's values arrive as they were meant, under any spelling of their names", async () => {
  const things = table('things', {
    columns: {
      user_id: long(),
      at: timestamp(),
      day: date(),
      price: decimal(12, 2),
      ratio: double(),
      done: boolean(),
      text: string(),
      bytes: binary(),
      items: array(struct({ sku_code: string(), amount: decimal(20, 2) })),
      counts: map(int(), long()),
      never: int().nullable(),
    },
  });
  const common = {
    day: '2024-01-31',
    done: true,
    bytes: Uint8Array.of(0, 255),
    counts: new Map([[1, 2n ** 60n + 1n]]),
  };
  class Entity {
    get user_id() {
      return 3;
    }
  }
  const rest = { ...common, bytes: Uint8Array.of(), at: 1706659200, price: 0.1, ratio: NaN, text: '', items: [] };
  const rows = [
    {
      ...common,
      userId: 2n ** 62n + 1n,
      At: new Date(1),
      price: '19.90',
      ratio: 1e300,
      text: { a: [1] },
      other: 1,
      items: [{ skuCode: 'é😀', amount: { toJSON: () => '123456789012345678.90' } }],
    },
    Object.assign(new Entity(), rest),
  ];

  const tables = await runPipeline(copying(rows, things, { epoch: 'seconds' }));

  await expect(tables.read(things)).toHaveRows([
    {
      ...common,
      user_id: 2n ** 62n + 1n,
      at: new Date(1),
      price: '19.90',
      ratio: 1e300,
      text: '{"a":[1]}',
      items: [{ sku_code: 'é😀', amount: '123456789012345678.90' }],
    },
    { ...rest, user_id: 3, at: '2024-01-31T00:00:00Z' },
  ]);
  expect(tables.result.checks).toMatchObject([
    { status: 'warned', message: 'No row has "never", which is therefore null.' },
  ]);
});

const BAD = [
  [{ id: 1.5, version: 1 }, '"id" is "1.5", which is no int.', '{"id":"1.5","version":"1"}'],
  [{ id: 1, version: 2 ** 53 + 2 }, '"version" is a number above 2^53', '{"id":1,"version":9007199254740994}'],
  [{ ident: 1, version: 1n }, 'it has no "id", which cannot be null.', '{"ident":1,"version":"1"}'],
  [{ id: 1, version: 1, note: Promise.resolve('a') }, '"note" is a promise.', '{"id":1,"version":1,"note":{}}'],
  [{ id: 1, version: 1, note: new Date(NaN) }, '"note" is an invalid Date.', '{"id":1,"version":1,"note":null}'],
  [{ id: 1, version: 1, note: '\ud800' }, '"note" has half of a surrogate', '{"id":1,"version":1,"note":"\\ud800"}'],
  [{ id: 1, ID: 2, version: 1 }, 'it has more than one column named "id"', '{"id":1,"ID":2,"version":1}'],
  [null, 'it is no plain object.', '{"text":"null"}'],
] as const;

test('a row that does not fit stops the extract, or goes to the quarantine with its reason', async () => {
  const rows = [{ id: 1, version: 1, note: null }, ...BAD.map(([row]) => row)];
  await expect(runPipeline(copying(rows))).rejects.toThrow('row 2: "id" is "1.5", which is no int.');

  const tables = await runPipeline(copying(rows, tickets, { badRows: 'quarantine' }));

  await expect(tables.read(tickets)).toHaveRows([{ id: 1, version: 1 }]);
  expect(await (await tables.read(quarantined)).select('reason', 'record').sort('reason').collect()).toEqual(
    BAD.map(([, reason, record], place) => ({
      reason: expect.stringContaining(`row ${place + 2}: ${reason}`),
      record,
    })),
  );
});

test.each([
  [
    'yields a row',
    function* () {
      yield { id: 1, version: 1 };
    },
    'yield [row]',
  ],
  [
    'returns its rows',
    function* () {
      yield [];
      return [{ id: 1, version: 1 }];
    },
    'has returned some',
  ],
  ['is no generator', () => Promise.resolve([{ id: 1, version: 1 }]), 'An extract is a generator'],
])('an extract that %s is refused', async (_, generate, message) => {
  const wrong = pipeline('wrong', {}, (dag) =>
    dag.write('write', dag.extract('fetch', {}, generate as never, { columns }), tickets),
  );
  await expect(runPipeline(wrong)).rejects.toThrow(message);
});

test('the cursor is the greatest published value: a failed write, a quarantined row and an empty run leave it', async () => {
  const cursors: unknown[] = [];
  let page: { id: number; version: number; note?: string }[] = [];
  const sync = pipeline('sync', {}, (dag) => {
    const rows = dag.extract('fetch', {}, (_, run) => (cursors.push(run.cursor), [page]), {
      columns,
      cursor: 'version',
      checks: [quarantine(inRange('id', { max: 100 }))],
    });
    dag.write('write', rows, tickets, { mode: { merge: ['id'] }, checks: [inRange('id', { min: 1 })] });
  });
  const platform = testPlatform();
  const syncing = (...rows: typeof page) => ((page = rows), runPipeline(sync, { platform }));

  await syncing({ id: 1, version: 5, note: 'later' }, { id: 1, version: 3 }, { id: 999, version: 50 });
  await expect(syncing({ id: 0, version: 7 })).rejects.toThrow('inRange');
  await syncing();
  await syncing({ id: 1, version: 4 }, { id: 2, version: 6 });
  const { read } = await syncing();

  expect(cursors).toEqual([undefined, 5n, 5n, 5n, 6n]);
  await expect(read(tickets)).toHaveRows([
    { id: 1, version: 5, note: 'later' },
    { id: 2, version: 6 },
  ]);
});

test('an append warns of rows that are not above the cursor', async () => {
  const sync = pipeline('sync', {}, (dag) => {
    const rows = dag.extract('fetch', {}, () => [[{ id: 1, version: 5, note: null }]], { columns, cursor: 'version' });
    dag.write('write', rows, tickets, { mode: 'append' });
  });
  const first = await runPipeline(sync);
  const second = await runPipeline(sync, { platform: first.platform });
  expect([first.result.checks, second.result.checks]).toMatchObject([[], [{ name: 'cursor', status: 'warned' }]]);
});

test('upkeep leaves the rows of an open run alone', async () => {
  const platform = testPlatform();
  const upkeep = { platform, records: await testRecords(platform), keepMs: 0, dryRun: false };
  const waiting = pipeline('waiting', once, (dag) => {
    const rows = dag.extract('fetch', {}, () => [[{ id: 1, version: 1 }]], { columns });
    const tidied = dag.task('tidy', {}, () => tidyAfterRuns({ ...upkeep, isOpen: () => Promise.resolve(true) }), {
      after: [rows],
    });
    dag.write('write', rows, tickets, { after: [tidied] });
  });
  await expect((await runPipeline(waiting, { platform })).read(tickets)).toHaveRows([{ id: 1, version: 1 }]);
});

test('a cursor needs one write that adds to its table', () => {
  const replacing = () =>
    pipeline('sync', {}, (dag) =>
      dag.write(
        'write',
        dag.extract('fetch', {}, () => [], { columns, cursor: 'id' }),
        tickets,
      ),
    );
  expect(replacing).toThrow('gets only the rows that are new');
});

test('given what is new by a watermark, it applies JavaScript to each row once', async () => {
  const reversed = tickets.named('reversed');
  const seen: number[] = [];
  const reverse = pipeline('reverse', {}, (dag) => {
    const fresh = dag.read('read', tickets, { window: { watermark: 'version' } });
    const rows = dag.extract(
      'reverse',
      fresh,
      async function* (all) {
        for await (const row of all.stream()) {
          seen.push(row.id);
          yield [{ ...row, note: (row.note ?? '').split('').reverse().join('') }];
        }
      },
      { columns },
    );
    dag.write('write', rows, reversed, { mode: 'append' });
  });
  const [one, two] = [
    { id: 1, version: 1, note: 'ab' },
    { id: 2, version: 2, note: 'cd' },
  ];

  const { platform } = await runPipeline(reverse, { given: { tickets: [one] } });
  const { read } = await runPipeline(reverse, { platform, given: { tickets: [one, two] } });

  expect(seen).toEqual([1, 2]);
  await expect(read(reversed)).toHaveRows([
    { ...one, note: 'ba' },
    { ...two, note: 'dc' },
  ]);
  expect(new Lineage([reverse], 'db').tableLinksAround('db.reversed')).toEqual([
    ['extract:reverse', 'db.reversed'],
    ['db.tickets', 'extract:reverse'],
  ]);
});

test('a rerun fetches again only if a step that is left needs the rows', async () => {
  const fetched: string[] = [];
  let isBroken = true;
  const two = pipeline('two', once, (dag) => {
    const fetch = (name: string) =>
      dag.extract(name, {}, () => (fetched.push(name), [[{ id: 1, version: 1 }]]), { columns });
    dag.write(
      'write',
      dag.transform('keep', fetch('written'), (rows) => rows.distinct()),
      tickets,
    );
    dag.task('count', fetch('counted'), async (rows, run) => (isBroken ? run.fail('Not now.') : rows.count()));
  });

  await withWorker([two], async ({ start, run }) => {
    const first = await start(two);
    await expect(first.result()).rejects.toThrow();
    isBroken = false;
    const result = await run(two, { rerunOf: first.workflowId });
    expect(statuses(result)).toEqual({
      written: 'reused',
      keep: 'reused',
      write: 'reused',
      counted: 'done',
      count: 'done',
    });
    expect(result.steps.at(-1)?.value).toBe(1);
  });
  expect(fetched.sort()).toEqual(['counted', 'counted', 'written']);
});
