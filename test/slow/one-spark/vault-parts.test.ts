import { createHash } from 'node:crypto';
import { type DataFrame, int, pipeline, stagingFolder, string, table, timestamp, writeDatasetToTable } from 'headrace';
import { runPipeline, testPlatform } from 'headrace/testing';
import { hub, link, type Part, pit, satellite, scd2, vaultLoad } from 'headrace/vault';
import { rules } from '../../../vault/scd2';
import { dropAvro } from '../../support/avro';
import { compile } from '../../support/compiler';
import { scratchFolder } from '../../support/scratch';

const md5 = (text: string) => createHash('md5').update(text).digest('hex');
const day = (n: number) => `2024-01-0${n}T00:00:00.000000Z`;

const lines = table('lines', {
  open: true,
  columns: { shop: string(), line: string(), a: string().nullable(), b: string().nullable(), updated_at: timestamp() },
});
const [hubShop, hubLine] = [hub('shop', lines, ['shop']), hub('line', lines, ['shop', 'line'])];
const shopLine = link('shop_line', lines, [hubShop, hubLine]);
const sat = satellite(hubLine, lines, { changedAt: 'updated_at' });
const dim = scd2(sat, { rename: { a: 'first' } });

function vaultOf(...parts: Part[]) {
  const [folder, platform] = [scratchFolder(), testPlatform()];
  const loading = (again: boolean) =>
    pipeline('load', {}, (dag) => {
      const load = vaultLoad(dag, { recordSource: 'test' });
      load.stage(lines, dag.readStaging('read', stagingFolder(folder, lines), { again }));
      load.build(parts);
    });
  const drop = (rows: object[], more = {}) =>
    dropAvro(
      folder,
      { shop: 'string', line: 'string', a: 'string', b: 'string', updated_at: 'string', ...more },
      rows.map((row) => ({ shop: 's', line: '1', updated_at: day(1), ...row })),
    );
  const run = ({ again = false, ...dates }: { again?: boolean; start?: string; end?: string } = {}) =>
    runPipeline(loading(again), { platform, ...dates });
  return { drop, run };
}

test("a hub hashes its business key, a link its hubs' hash keys, and two keys with one hash are refused", async () => {
  const { drop, run } = vaultOf(hubLine, shopLine);
  await drop([
    { shop: 'a||b', line: 'c' },
    { shop: 'a||b', line: 'c', a: 'again' },
  ]);
  const { read } = await run();
  await expect((await read(hubLine.table)).select('line_hash_key', 'record_source')).toHaveRows([
    { line_hash_key: md5('a||b||c'), record_source: 'test' },
  ]);
  await expect((await read(shopLine.table)).select('link_shop_line_hash_key')).toHaveRows([
    { link_shop_line_hash_key: md5(`${md5('a||b')}||${md5('a||b||c')}`) },
  ]);

  await drop([{ shop: 'a', line: 'b||c' }]);
  await expect(run()).rejects.toThrow('check unique(line_hash_key) failed');
});

test('a satellite gets a row for each real change and no other, and its dimension and PIT table follow', async () => {
  const snapshots = pit(hubLine, { sat });
  const { drop, run } = vaultOf(sat, dim, snapshots);
  const dates = { start: '2023-12-31', end: '2024-01-02' };
  const changes = [
    { a: 'a||b', b: 'c' },
    { a: 'a', b: 'b||c' },
    { a: 'a', b: 'b||c' },
    { a: 'a||b', b: 'c' },
    { a: '' },
    {},
  ];
  await drop(changes.map((values, n) => ({ ...values, updated_at: day(n + 1) })));
  await drop([
    { line: '2', a: 'x' },
    { line: '3', a: 'x' },
    { line: '3', a: 'y', updated_at: day(2) },
  ]);
  await run(dates);

  // A new column that is null is no change. A correction at the very same time is, and here it undoes the one before.
  await drop(
    [
      { updated_at: day(7) },
      { line: '2', a: 'x', tier: 'gold', updated_at: day(7) },
      { line: '3', a: 'x', updated_at: day(2) },
    ],
    { tier: 'string' },
  );
  const second = await run(dates);
  const { read, result } = await run({ ...dates, again: true });
  const added = ({ steps }: typeof result) => steps.find(({ name }) => name === 'sat_line')?.written?.rows;
  expect([added(second.result), added(result)]).toEqual([2, 0]);

  const members = (await read(dim.table)) as unknown as DataFrame;
  await expect(members.select('line', 'first', 'b', 'tier', 'valid_from', 'valid_to', 'is_current')).toHaveRows(
    [
      { line: '1', first: 'a||b', b: 'c', valid_from: day(1), valid_to: day(2) },
      { line: '1', first: 'a', b: 'b||c', valid_from: day(2), valid_to: day(4) },
      { line: '1', first: 'a||b', b: 'c', valid_from: day(4), valid_to: day(5) },
      { line: '1', first: '', valid_from: day(5), valid_to: day(6) },
      { line: '1', valid_from: day(6) },
      { line: '2', first: 'x', valid_from: day(1), valid_to: day(7) },
      { line: '2', first: 'x', tier: 'gold', valid_from: day(7) },
      { line: '3', first: 'x', valid_from: day(1) },
      { valid_from: '1900-01-01T00:00:00.000000Z' },
    ].map((row) => ({ ...row, is_current: !row.valid_to })),
  );
  await expect(
    (await read(snapshots.table)).filter((p) => p.line.eq('1')).select('snapshot_date', 'sat_changed_at'),
  ).toHaveRows([
    { snapshot_date: '2024-01-01', sat_changed_at: day(1) },
    { snapshot_date: '2024-01-02', sat_changed_at: day(2) },
  ]);
});

test.each([
  ['a gap', [[1, 2], [3]]],
  ['an overlap', [[1, 3], [2]]],
  ['two current rows', [[1], [2]]],
  ['no current row', [[1, 2]]],
  ['a version of no length', [[1, 1], [1]]],
  ['a closed row that is current', [[1, 2, 1], [2]]],
])('the rules of a dimension block %s', async (_, versions) => {
  const platform = testPlatform();
  const columns = {
    id: int(),
    valid_from: timestamp(),
    valid_to: timestamp().nullable(),
    is_current: dim.table.columns.is_current,
  };
  const rows = versions.map(([from, to, current]) => ({
    id: 1,
    valid_from: day(from!),
    valid_to: to ? day(to) : null,
    is_current: !to || !!current,
  }));
  const write = writeDatasetToTable(platform, platform.createDataset(columns, rows), table('dim', { columns }), {
    mode: 'replace',
    checks: rules(['id']),
  });
  await expect(write).rejects.toThrow(/check .*version.* failed/);
});

test('the raw vault takes no write but an append', () => {
  const replacing = () =>
    pipeline(
      'replace',
      {},
      (dag) => void dag.write('write', dag.read('read', hubShop.table), hubShop.table, { mode: 'replace' }),
    );
  expect(replacing).toThrow('hub_shop is insert-only');
});

test("parts are typed from their source's columns", () => {
  const prelude = `
    import { int, type RowOf, string, table, timestamp } from 'headrace';
    import { bridge, hub, link, pit, satellite, scd2 } from 'headrace/vault';
    const orders = table('orders', { columns: { id: int(), shop: string(), note: string().nullable(), at: timestamp() } });
    const shops = table('shops', { columns: { shop: string(), at: timestamp() } });
    const [order, shop] = [hub('order', orders, ['id']), hub('shop', shops, ['shop'])];
    const sat = satellite(order, orders, { changedAt: 'at' });`;
  const cases = {
    right: `
      const [dim, paths, snapshots] = [scd2(sat, { rename: { note: 'remark' } }), bridge('b', [link('l', orders, [order, shop])]), pit(order, { sat })];
      export const all = (d: RowOf<typeof dim.table>, b: RowOf<typeof paths.table>, p: RowOf<typeof snapshots.table>): [string | null, string, number, string | null] =>
        [d.remark, b.shop_hash_key, b.id, p.sat_changed_at];`,
    nullableKey: "hub('note', orders, ['note']);",
    linkWithoutKey: "link('l', shops, [order, shop]);",
    satelliteWithoutKey: "satellite(order, shops, { changedAt: 'at' });",
    noTime: "satellite(order, orders, { changedAt: 'shop' });",
    othersSatellite: 'pit(shop, { sat });',
    renamed:
      "const dim = scd2(sat, { rename: { note: 'remark' } }); export type Note = RowOf<typeof dim.table>['note'];",
  };
  const { errorsIn } = compile(
    Object.fromEntries(Object.entries(cases).map(([name, code]) => [`test/${name}.ts`, `${prelude}${code}`])),
  );
  expect(errorsIn('test/right.ts')).toEqual([]);
  expect(Object.keys(cases).filter((name) => errorsIn(`test/${name}.ts`).length === 0)).toEqual(['right']);
});
