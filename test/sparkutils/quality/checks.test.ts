import {
  type Check,
  day,
  days,
  double,
  fresh,
  inRange,
  int,
  matches,
  maxNullShare,
  minRows,
  notNull,
  oneOf,
  quarantine,
  quarantined,
  readTableAsDataset,
  references,
  type RowOf,
  satisfies,
  string,
  table,
  timestamp,
  unique,
  warn,
  writeDatasetToTable,
} from 'headrace';
import { rowBuilder, testPlatform } from 'headrace/testing';
import { countQueries } from '../../support/watched-store';

const orders = table('orders', {
  columns: { id: string(), shop: string().nullable(), total: double().nullable(), at: timestamp(), day: int() },
  partitionedBy: day('day', { from: 'at' }),
});
const shops = table('shops', { columns: { name: string() } });
type Order = RowOf<typeof orders>;

const { row } = rowBuilder(orders, { id: 'o1', shop: 'north', total: 5, at: '2024-01-01T20:00:00.000001Z' });
const firstDay = { replace: days('2024-01-01') };

async function shopOn(store: 'memory' | 'iceberg') {
  const platform = testPlatform({ store });
  await writeDatasetToTable(platform, platform.createDataset(shops.columns, [{ name: 'north' }]), shops, {
    mode: 'replace',
  });
  const write = (rows: Order[], checks: Check<Order>[], options = {}) =>
    writeDatasetToTable(platform, platform.createDataset(orders.columns, rows), orders, {
      mode: firstDay,
      checks,
      ...options,
    });
  const rejects = async () =>
    (await (await readTableAsDataset(platform, quarantined)).sort('record').collect()).map(({ reason, record }) => [
      JSON.parse(record).id,
      reason,
    ]);
  return { platform, write, rejects, read: () => readTableAsDataset(platform, orders) };
}

// On Iceberg the counts ride on the write; in memory they come from a query.
describe.each(['memory', 'iceberg'] as const)('on the %s store', (store) => {
  test('each check counts what breaks it, and lets nulls and its bounds pass', async () => {
    const { write } = await shopOn(store);
    const rows = [
      row({ id: 'o1', total: 0 }),
      row({ id: 'o2', total: 10 }),
      row({ id: 'o3', total: null, shop: null }),
      row({ id: 'o4\n', total: -0.01, shop: 'south' }),
      row({ id: 'xo5', total: NaN }),
    ];
    const expected: [Check<Order>, number, string?][] = [
      [notNull('id', 'at'), 0],
      [notNull('shop', 'total'), 1, '1 row breaks it, such as shop = null, total = null, id = "o3"'],
      [inRange('total', { min: 0, max: 10 }), 2, '2 rows break it, such as total = -0.01'],
      [inRange('total', { min: -1 }), 1, 'total = NaN'],
      [inRange('at', { max: '2024-01-01T20:00:00Z' }), 5],
      [oneOf('shop', ['north', 'west']), 1, 'shop = "south"'],
      [matches('id', 'o\\d|none'), 2],
      [references(shops, { shop: 'name' }), 1, 'shop = "south"'],
      [satisfies('is not free', (o) => o.total.ne(0)), 1, 'id = "o1"'],
      [minRows(5), 0],
      [minRows(6), 1, 'there are 5 rows.'],
      [maxNullShare('shop', 0.2), 0],
      [maxNullShare('shop', 0.19), 1, 'it is null in 1 of 5 rows (20%).'],
      [fresh('at', { hours: 4 }), 0],
      [
        fresh('at', { hours: 3, minutes: 59 }),
        1,
        'no row is from 2024-01-01T20:01:00.000Z or later; the newest is 2024',
      ],
    ];
    const { checks } = await write(
      rows,
      expected.map(([check]) => warn(check)),
    );
    expect(checks).toMatchObject(
      expected.map(([{ name }, offenders, message = '']) => ({
        name,
        offenders,
        ...(offenders > 0 ? { status: 'warned', message: expect.stringContaining(message) } : { status: 'passed' }),
      })),
    );
  });

  test('with no rows, only the checks that need some fail', async () => {
    const { write } = await shopOn(store);
    const checks = [notNull('shop'), maxNullShare('shop', 0), minRows(1), fresh('at', { days: 1 })].map(warn<Order>);
    expect((await write([], checks)).checks.map(({ offenders }) => offenders)).toEqual([0, 0, 1, 1]);
  });

  test('quarantined rows are kept with their reasons, the other checks see the rest, and a rerun replaces them', async () => {
    const { write, read, rejects, platform } = await shopOn(store);
    const checks: Check<Order>[] = [
      quarantine(inRange('total', { min: 0 })),
      quarantine(references(shops, { shop: 'name' })),
      quarantine(unique('id')),
      oneOf('shop', ['north']),
    ];
    const rows = [row(), row({ id: 'o2', total: -1, shop: 'south' }), row({ id: 'o3' }), row({ id: 'o3' })];
    await write(rows, checks);
    const { checks: results } = await write(rows, checks);

    expect(results.map(({ status, offenders }) => `${status} ${offenders}`)).toEqual([
      'quarantined 1',
      'quarantined 1',
      'quarantined 2',
      'passed 0',
    ]);
    await expect(read()).toHaveRows([row()]);
    expect(await rejects()).toEqual([
      ['o2', 'inRange(total, min 0); references(shops, shop)'],
      ['o3', 'unique(id)'],
      ['o3', 'unique(id)'],
    ]);
    const [first] = await (await readTableAsDataset(platform, quarantined)).sort('record').collect();
    expect(JSON.parse(first!.record)).toEqual(rows[1]);

    await write([row()], checks);
    expect(await rejects()).toEqual([]);
  });

  test('an append quarantines a key that the table has, and keeps what earlier appends quarantined', async () => {
    const { write, read, rejects } = await shopOn(store);
    const append = (...rows: Order[]) => write(rows, [quarantine(unique('id'))], { mode: 'append' });
    await append(row());
    await append(row({ total: 6 }), row({ id: 'o2' }));
    await append(row({ id: 'o2', total: 6 }));
    await expect(read()).toHaveRows([row(), row({ id: 'o2' })]);
    expect((await rejects()).map(([id]) => id)).toEqual(['o1', 'o2']);
  });
});

test('row checks and totals that pass cost no query', async () => {
  const { platform } = await shopOn('iceberg');
  const queriesWith = (checks: Check<Order>[]) =>
    countQueries(platform, (counted) =>
      writeDatasetToTable(counted, counted.createDataset(orders.columns, [row()]), orders, { mode: firstDay, checks }),
    );
  await queriesWith([]);
  const all = [
    notNull('shop'),
    inRange('total', { min: 0 }),
    minRows(1),
    maxNullShare('shop', 0),
    fresh('at', { days: 1 }),
  ];
  expect(await queriesWith(all)).toBe(await queriesWith([]));
});

test('a blocking failure publishes nothing, not even to the quarantine, and can keep values to itself', async () => {
  const { write, read, rejects } = await shopOn('memory');
  const rows = [row({ shop: 'secret' }), row({ shop: 'secret' }), row({ id: 'secret', total: -1 })];
  const checks = [quarantine(inRange('total', { min: 0 })), oneOf('shop', ['north']), unique('shop')];
  const failure = await write(rows, checks, { samples: false }).catch((error: unknown) => error);

  expect(String(failure)).toMatch(/oneOf\(shop\) failed on \w+\.orders: 2 rows break it\.\n.*: 1 key repeats\.\n/);
  expect(JSON.stringify(failure)).not.toContain('secret');
  await expect(read()).toHaveRows([]);
  await expect(rejects()).rejects.toThrow('does not exist');
});

test.each([
  [() => quarantine(minRows(1)), 'blames no single rows'],
  [() => inRange('total', {}), 'needs a min, a max or both'],
  [() => oneOf('shop', []), 'takes 1 to 10,000 values'],
  [() => maxNullShare('shop', 5), 'a share from 0 to 1'],
  [() => fresh('at', {}), 'an age such as'],
  [() => matches('id', /a/ as never), 'as a string'],
])('a check that makes no sense is refused (%#)', (define, message) => {
  expect(define).toThrow(message);
});
