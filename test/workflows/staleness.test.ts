import { rmSync, writeFileSync } from 'node:fs';
import {
  daily,
  date,
  day,
  files,
  fn,
  long,
  pipeline,
  quarantine,
  references,
  type SparkPlatform,
  string,
  table,
  type Table,
  warn,
  writeDatasetToTable,
} from 'headrace';
import { testPlatform } from 'headrace/testing';
import { placeholderOf } from '../../sparkutils/sources/table/read';
import { currentPin } from '../../state/table-intervals';
import { versionsNamedIn } from '../../steps/transform/named-in-sql';
import { testRecords } from '../../testing/connections';
import { once, withWorker } from '../support/worker';
import { scratchFile } from '../support/scratch';

const shops = table('shops', { columns: { name: string() } });
const orders = table('orders', {
  columns: { id: string(), shop: string(), on_day: date() },
  partitionedBy: day('on_day'),
});
const cleaned = orders.named('cleaned');

const january = (...days: number[]) => days.map((n) => `2024-01-0${n}`);
const order = (id: string, shop: string, n: number) => ({ id, shop, on_day: january(n)[0] });
const [firstDay, threeDays] = [1, 3].map((n) => ({ start: '2024-01-01', end: january(n)[0] }));
const isKnown = (among: typeof shops) => references(among, { shop: 'name' });

const add = (platform: SparkPlatform, to: Table<object>, ...rows: object[]) =>
  writeDatasetToTable(platform, platform.createDataset(to.columns, rows), to, { mode: 'append' });

async function recordOf(platform: SparkPlatform, name: string) {
  const { intervals } = await testRecords(platform);
  const series = { pipeline: name, database: platform.database, variant: '{}' };
  const span = { from: Date.UTC(2024, 0, 1), to: Date.UTC(2024, 0, 2) };
  const { workflowId: id, done } = (await intervals.within(series, span))(span)!;
  const { fingerprint, inputs } = done!;
  const asFirstRelease = () => intervals.note(series, [span], { id, done: { fingerprint, inputs }, triggers: [] });
  return { done: done!, asFirstRelease };
}

test("a change to a check's reference table makes a day stale, whichever step has the check", async () => {
  const [ofRead, ofTransform, ofWrite] = [shops, shops.named('of_transform'), shops.named('of_write')] as const;
  const clean = pipeline('clean', {}, (dag) => {
    const known = dag.read('read', orders, { checks: [quarantine(isKnown(ofRead))] });
    const same = dag.transform('same', known, (rows) => rows, { checks: [warn(isKnown(ofTransform))] });
    dag.write('write', same, cleaned, { checks: [isKnown(ofWrite)] });
  });
  await withWorker([clean], async ({ platform, run, dryRun }) => {
    const stale = () => dryRun(clean, { ...firstDay, onlyStale: true });
    await add(platform, orders, order('o1', 'north', 1), order('o2', 'south', 1));
    for (const each of [ofRead, ofTransform, ofWrite]) await add(platform, each, { name: 'north' });
    await run(clean, firstDay);
    expect(await stale()).toEqual([]);
    await add(platform, ofRead, { name: 'south' });
    expect(await stale()).toEqual(january(1));

    const { done } = await recordOf(platform, 'clean');
    const names = [ofRead, ofTransform, ofWrite].map(({ name }) => platform.qualify(name));
    expect(done.references?.map((pin) => pin.table)).toEqual(names);
  });
});

test('so does a table that only SQL text names', async () => {
  const platform = testPlatform();
  await add(platform, shops, { name: 'north' });
  const text = `(SELECT count(*), s.name FROM nowhere n, ${platform.qualify('shops')} s)`;
  const { relation } = placeholderOf(orders).select(() => ({
    n: fn.udf('n', { params: { a: long() }, returns: long(), body: text })({ a: 1n }),
  }));
  expect(await versionsNamedIn([relation.plan], platform)).toEqual([await currentPin(shops, platform)]);
});

test('so does a change to a file, also when a rerun has kept what was made from the old one', async () => {
  const path = scratchFile('shops.csv', 'name\nnorth\n');
  let broken = true;
  const listing = pipeline('listing', once, (dag) => {
    const used = dag.task('use', dag.read('read', files(path, { columns: shops.columns })), () => null);
    dag.task('tell', used, (_, run) => broken && run.fail('not now'));
  });
  await withWorker([listing], async ({ start, run, dryRun }) => {
    const stale = () => dryRun(listing, { ...firstDay, onlyStale: true });
    const failed = await start(listing, firstDay);
    await failed.result().catch(() => undefined);
    writeFileSync(path, 'name\nnorth\nsouth\n');
    broken = false;
    expect((await run(listing, { rerunOf: failed.workflowId })).status).toBe('done');
    expect(await stale()).toEqual(january(1));

    await run(listing, firstDay);
    expect(await stale()).toEqual([]);
    rmSync(path);
    expect(await stale()).toEqual(january(1));
  });
});

test('a day that builds on the one before is stale once that is redone, and does not run if its rows are gone', async () => {
  const options = { schedule: daily('02:00', { start: '2024-01-01' }), dependsOnPast: true };
  const running = pipeline('running', options, (dag) => {
    dag.task('look-back', dag.read('before', cleaned, { window: { lookback: 1 } }), () => null);
    dag.write('write', dag.read('read', orders), cleaned);
  });
  await withWorker([running], async ({ platform, run, dryRun }) => {
    const stale = () => dryRun(running, { ...threeDays, onlyStale: true });
    await add(platform, orders, order('o1', 'north', 1), order('o2', 'north', 2));
    await add(platform, cleaned);
    for (const date of january(1, 2)) await run(running, { date });
    expect(await stale()).toEqual([]);
    await run(running, firstDay);
    expect(await stale()).toEqual(january(2));

    await platform.store.drop(platform.engine, platform.qualify('cleaned'));
    expect((await run(running, { date: '2024-01-03' })).error).toContain('2024-01-02, whose rows are gone');
  });
});

test('a day whose rows were deleted or dropped is missing, but not one that had none, or whose version has expired', async () => {
  const copy = pipeline('copy', {}, (dag) => dag.write('write', dag.read('read', orders), cleaned));
  const platform = testPlatform({ store: 'iceberg' });
  await add(platform, orders, order('o1', 'north', 1), order('o2', 'north', 2));
  await withWorker(
    [copy],
    async ({ run, dryRun }) => {
      const missing = () => dryRun(copy, { ...threeDays, onlyMissing: true });
      await run(copy, threeDays);
      await platform.sql("DELETE FROM cleaned WHERE id = 'o2'");
      await platform.sql`CALL system.expire_snapshots(${platform.qualify('cleaned')}, TIMESTAMP '2999-01-01')`;
      expect(await missing()).toEqual(january(2));

      await platform.sql('DROP TABLE cleaned');
      expect(await missing()).toEqual(january(1, 2, 3));
      await platform.sql('CREATE TABLE cleaned PARTITIONED BY (on_day) AS SELECT * FROM orders');
      expect(await missing()).toEqual(january(1, 2, 3));
    },
    platform,
  );
});

test('of a table that each run replaces, only the latest rows count; of one that is added to, those of each', async () => {
  const [latest, log] = [table('latest', { columns: orders.columns }), table('log', { columns: orders.columns })];
  const both = pipeline('both', {}, (dag) => {
    const rows = dag.read('read', orders);
    dag.write('replace', rows, latest);
    dag.write('append', rows, log, { mode: 'append' });
  });
  await withWorker([both], async ({ platform, run, dryRun }) => {
    const missing = () => dryRun(both, { start: '2024-01-01', end: '2024-01-02', onlyMissing: true });
    await add(platform, orders, order('o1', 'north', 1));
    for (const date of january(1, 2)) await run(both, { date });
    expect(await missing()).toEqual([]);
    await writeDatasetToTable(platform, platform.createDataset(log.columns, []), log, { mode: 'replace' });
    expect(await missing()).toEqual(january(1));

    await (await recordOf(platform, 'both')).asFirstRelease();
    expect(await missing()).toEqual(january(1));
  });
});
