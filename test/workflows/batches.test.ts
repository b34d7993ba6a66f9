// A backfill that puts days into one run by itself must come to what their own runs come to.
import fc from 'fast-check';
import {
  type Dag,
  day,
  fn,
  inRange,
  int,
  long,
  minRows,
  pipeline,
  readTableAsDataset,
  string,
  table,
  unique,
  warn,
  writeDatasetToTable,
} from 'headrace';
import { testPlatform } from 'headrace/testing';
import { batchOf, evenly, piecesOf } from '../../graph/batch';
import { SEEDED } from '../support/keyed-rows';
import { once, withWorker } from '../support/worker';

const sales = table('sales', { columns: { shop: string(), amount: long(), day: int() }, partitionedBy: day('day') });
const copy = sales.named('copy');
const january = (n: number) => `2024-01-${String(n).padStart(2, '0')}`;
const sale = (n: number, amount = 1, shop = 'a') => ({ shop, amount: BigInt(amount), day: 20240100 + n });

async function platformWith(rows: ReturnType<typeof sale>[], store?: 'iceberg') {
  const platform = testPlatform({ store });
  await writeDatasetToTable(platform, platform.createDataset(sales.columns, rows), sales, { mode: 'replace' });
  return platform;
}

const copying = (checks, options = {}) =>
  pipeline('copying', { ...once, ...options }, (dag) => dag.write('write', dag.read('read', sales), copy, { checks }));

const commitsTo = async ({ store, engine, database }, { name }) =>
  (await store.revisionsOf(engine, `${database}.${name}`, 'day')).length;

test('groups are of about one size, and a failed batch goes on in its own order', () => {
  const sizes = (count: number, most: number) => evenly(Array(count).fill(0), most).map(({ length }) => length);
  expect([sizes(90, 50), sizes(50, 50), sizes(7, 3), sizes(2, 0)]).toEqual([[45, 45], [50], [3, 2, 2], [1, 1]]);
  const days = [5, 4, 3, 2, 1].map((n) => ({ from: n, to: n + 1, name: `d${n}`, intervals: 1 }));
  expect(batchOf(days)).toMatchObject({ name: 'd1..d5', from: 1, to: 6, intervals: 5 });
  expect(piecesOf(days).map(({ name }) => name)).toEqual(['d4..d5', 'd2..d3', 'd1']);
});

test('a month of small days takes one commit, and then each day is warned of, stale or missing by itself', async () => {
  const platform = await platformWith([sale(2), sale(9, -1), sale(9, -2), sale(20, -3), sale(30)], 'iceberg');
  const month = { start: january(1), end: january(30) };
  const copier = copying([warn(inRange('amount', { min: 0 }))]);
  await withWorker(
    [copier],
    async ({ backfill, dryRun }) => {
      const report = await backfill(copier, month);
      expect(report).toMatchObject({ status: 'done', done: 30, warnings: [{ interval: january(9), offenders: 3 }] });
      expect(report.warnings![0]!.intervals).toEqual({ [january(9)]: 2, [january(20)]: 1 });
      expect(await commitsTo(platform, copy)).toBe(1);

      await writeDatasetToTable(platform, platform.createDataset(sales.columns, [sale(5)]), sales, { mode: 'append' });
      await platform.sql('DELETE FROM copy WHERE day = 20240120');
      expect(await dryRun(copier, { ...month, onlyStale: true })).toEqual([january(5)]);
      expect(await dryRun(copier, { ...month, onlyMissing: true })).toEqual([january(20)]);
    },
    platform,
  );
});

test('a day that has too few rows fails alone, with one alert, although the batch has enough', async () => {
  const platform = await platformWith([1, 2, 4, 5, 6].map((n) => sale(n)));
  const alerted: unknown[] = [];
  const copier = copying([minRows(1)], { alerts: { onFailure: ({ result }) => alerted.push(result.intervalName) } });
  const days = { start: january(1), end: january(6) };
  await withWorker(
    [copier],
    async ({ backfill, dryRun }) => {
      expect(await backfill(copier, days)).toMatchObject({
        done: 5,
        failed: 1,
        failures: [{ name: january(3), error: expect.stringContaining('there are 0 rows') }],
      });
      expect(await dryRun(copier, { ...days, onlyFailed: true, onlyMissing: true })).toEqual([january(3)]);
    },
    platform,
  );
  expect(alerted).toEqual([january(3)]);
  await expect(readTableAsDataset(platform, copy)).toHaveRows([1, 2, 4, 5, 6].map((n) => sale(n)));
});

const OPERATIONS: Record<string, (rows) => ReturnType<typeof JSON.parse>> = {
  filter: (rows) => rows.filter((s) => s.amount.ne(2)),
  distinct: (rows) => rows.distinct(),
  latest: (rows) => rows.latestBy(['day', 'shop'], ['amount']),
  total: (rows) => rows.groupBy('shop', 'day').agg((s) => ({ amount: fn.sum(s.amount).orElse(0) })),
  share: (rows) => rows.withColumns((s) => ({ amount: s.amount.plus(fn.count().over({ partitionBy: [s.day] })) })),
  twice: (rows) => rows.union(rows),
  withoutZeros: (rows) =>
    rows.join(
      rows.filter((s) => s.amount.eq(0)),
      ['shop', 'day'],
      'anti',
    ),
  // A batch would give other rows for these.
  latestOfAll: (rows) => rows.latestBy(['shop'], ['amount', 'day']),
  firstTwo: (rows) => rows.sort('amount', 'shop', 'day').limit(2),
};

test('whatever the plan and the rows, a backfill gives the rows, failures and warnings of one with its days apart', () => {
  const rows = fc.array(
    fc.tuple(fc.integer({ min: 1, max: 3 }), fc.nat(4), fc.constantFrom('a', 'b', 'c')).map((given) => sale(...given)),
    { minLength: 4, maxLength: 12, size: 'max' },
  );
  const operations = fc.shuffledSubarray(Object.keys(OPERATIONS), { minLength: 2, maxLength: 3 });
  const property = fc.asyncProperty(rows, operations, async (given, names) => {
    const ways = ['batched', 'apart'].map((way) =>
      pipeline(way, once, (dag: Dag<object>) => {
        const changed = dag.transform('change', dag.read('read', sales), (read) =>
          names.reduce((own, name) => OPERATIONS[name]!(own), read),
        );
        const checks = [inRange('amount', { max: 9 }), warn(unique('shop', 'day')), warn(minRows(2))];
        dag.write('write', changed as never, sales.named(way), { checks: checks });
      }),
    );
    const platform = await platformWith(given);
    const outcome = async (backfill, way, options) => {
      const { failures, warnings = [] } = await backfill(way, {
        start: january(1),
        end: january(3),
        concurrency: 1,
        ...options,
      });
      return {
        failed: failures.map(({ name }) => name),
        warned: warnings.map(({ name, interval }) => `${name} ${interval}`).sort(),
        rows: await (await readTableAsDataset(platform, sales.named(way.name))).sort('day', 'shop', 'amount').collect(),
      };
    };
    await withWorker(
      ways,
      async ({ backfill }) =>
        expect(await outcome(backfill, ways[0], {})).toEqual(await outcome(backfill, ways[1], { batch: 1 })),
      platform,
    );
  });
  return fc.assert(property, SEEDED);
});
