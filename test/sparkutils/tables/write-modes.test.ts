import {
  array,
  boolean,
  decimal,
  double,
  float,
  int,
  long,
  readTableAsDataset,
  type SparkPlatform,
  string,
  struct,
  type Table,
  table,
  unique,
  writeDataFrameToTable,
  writeDatasetToTable,
} from 'headrace';
import { testPlatform } from 'headrace/testing';
import { stageWrite } from '../../../sparkutils/write/write';
import { watchStore } from '../../support/watched-store';

const stock = table('stock', { columns: { shop: string().nullable(), item: string(), count: int() } });
const has = (item: string, count: number, shop: string | null = 'north') => ({ shop, item, count });
const byKey = { merge: ['shop', 'item'] } as const;

describe('a merge with deletes', () => {
  const versions = table('versions', { columns: { id: string(), n: int(), is: string() } });
  const columns = { id: string().nullable(), n: int().nullable(), is: string().nullable(), gone: boolean() };
  const row = (id: string, n: number, is = 'new') => ({ id, n, is, gone: false });
  const end = (id: string | null, n: number | null) => ({ id, n, is: null, gone: true });
  const merge = (platform: SparkPlatform, rows: (ReturnType<typeof row> | ReturnType<typeof end>)[], latestBy?: 'n') =>
    writeDatasetToTable(platform, platform.createDataset(columns, rows), versions, {
      mode: { merge: ['id'], latestBy, deleteWhen: 'gone' },
    });

  test('with latestBy, a delete ends the versions up to its own, and no later one', async () => {
    const platform = testPlatform();
    await merge(
      platform,
      ['late', 'tie', 'back', 'brief'].map((id) => row(id, 5, 'stored')),
    );
    const changes = [end('late', 4), end('tie', 5), end('back', 6), row('back', 7), row('brief', 6), end('brief', 6)];
    await merge(platform, changes, 'n');
    await expect(readTableAsDataset(platform, versions)).toHaveRows([
      { id: 'late', n: 5, is: 'stored' },
      { id: 'back', n: 7, is: 'new' },
    ]);
  });

  test('a delete that is unclear is refused', async () => {
    const platform = testPlatform();
    await expect(merge(platform, [row('a', 1), end('a', 2)])).rejects.toThrow('no key is both written and deleted');
    await expect(merge(platform, [end(null, 1)])).rejects.toThrow('notNull(id) of deletes failed');
    await expect(merge(platform, [end('a', null)], 'n')).rejects.toThrow('notNull(n) of deletes failed');
  });
});

describe.each(['memory', 'iceberg'] as const)('the %s store', (store) => {
  let platform: SparkPlatform;
  beforeEach(() => {
    platform = testPlatform({ store });
  });

  const write = (into: Table, options, rows: object[], through = platform) =>
    writeDatasetToTable(through, platform.createDataset(into.columns, rows as never[]), into as never, options);
  const read = (from: Table = stock) => readTableAsDataset(platform, from);

  test('a merge replaces the rows with its keys, null ones too, adds the others, and can be repeated', async () => {
    await write(stock, { mode: byKey }, [has('a', 1), has('b', 1), has('a', 1, null)]);
    const changes = [has('b', 2), has('c', 2), has('a', 2, null)];
    expect(await write(stock, { mode: byKey }, changes)).toMatchObject({ rows: 3 });
    await write(stock, { mode: byKey }, changes);
    await write(stock, { mode: byKey }, []);
    await expect(read()).toHaveRows([has('a', 1), ...changes]);
  });

  test('keys that repeat among the rows to merge are shown, and nothing changes', async () => {
    await expect(write(stock, { mode: byKey }, [has('a', 1), has('a', 2), has('b', 1)])).rejects.toThrow(
      /unique\(shop, item\) of the rows to merge failed on \w+\.stock: 1 key repeats, such as \("north", "a"\) \(2 rows\)/,
    );
    await expect(read()).toHaveRows([]);
  });

  test('with latestBy, no version replaces a later one: a null is the oldest, and in a tie the new row wins', async () => {
    const versions = table('versions', { columns: { id: string().nullable(), n: int().nullable(), is: string() } });
    const mode = { merge: ['id'], latestBy: 'n' };
    const v = (id: string | null, n: number | null, is: string) => ({ id, n, is });
    const stored = [v(null, 2, 'stored'), v('dated', 1, 'stored')];
    await write(versions, { mode: 'append' }, [...stored, v('tie', 1, 'stored'), v('undated', null, 'stored')]);
    const latest = [v('tie', 1, 'new'), v('undated', 0, 'new'), v('many', 3, 'new')];
    const older = [
      v(null, 1, 'late'),
      v('dated', null, 'late'),
      v('many', 2, 'x'),
      v('many', 2, 'y'),
      v('many', null, 'z'),
    ];
    expect(await write(versions, { mode }, [...latest, ...older, v('many', 3, 'new')])).toMatchObject({ rows: 3 });
    await expect(read(versions)).toHaveRows([...stored, ...latest]);
    if (store === 'iceberg') return;

    expect(await write(versions, { mode }, older)).toMatchObject({ rows: 0 });
    await expect(write(versions, { mode }, [v('many', 4, 'x'), v('many', 4, 'y')])).rejects.toThrow(
      'that tie for the latest n failed',
    );
  });

  test('a merge that another write overtakes is staged again, and its first staging can never be published', async () => {
    await write(stock, { mode: 'append' }, [has('a', 1)]);
    const overtaken: never[] = [];
    const disturbed = watchStore(platform, 'publish', async (publish, staged) => {
      if (overtaken.push(staged as never) === 1) await write(stock, { mode: 'append' }, [has('b', 1)]);
      return publish();
    });
    await write(stock, { mode: byKey }, [has('b', 2)], disturbed);
    await expect(platform.store.publish(platform.engine, overtaken[0]!)).rejects.toThrow('got in first');
    await expect(read()).toHaveRows([has('a', 1), has('b', 2)]);
  });

  test('of two appends that each pass unique alone, only one is published', async () => {
    await write(stock, { mode: 'append' }, []);
    const options = { mode: 'append', checks: [unique('item')] };
    const endings = await Promise.allSettled([1, 2].map(() => write(stock, options, [has('a', 1)])));
    expect(endings.map(({ status }) => status).sort()).toEqual(['fulfilled', 'rejected']);
    await expect(read()).toHaveRows([has('a', 1)]);
  });

  test('an append that was discarded cannot be published by an attempt that wakes up later', async () => {
    const staged = await stageWrite(platform, platform.createDataset(stock.columns, [has('a', 1)]), stock, 'append');
    await platform.store.discard(platform.engine, staged.table, staged.id);
    await expect(platform.store.publish(platform.engine, staged)).rejects.toThrow(staged.table);
    await expect(read()).toHaveRows([]);
  });

  test('an insert-only table refuses every other write, also from a writer that has no declaration', async () => {
    const ledger = table('ledger', { columns: stock.columns, insertOnly: true });
    await write(ledger, { mode: 'append' }, [has('a', 1)]);
    await expect(write(ledger, { mode: byKey }, [])).rejects.toThrow('ledger is insert-only');
    const frame = await platform.sql("SELECT 'x' AS shop, 'y' AS item, 1 AS count");
    await expect(writeDataFrameToTable(platform, frame, 'ledger', { mode: 'replace' })).rejects.toThrow('insert-only');
    await expect(read(ledger)).toHaveRows([has('a', 1)]);
  });

  test('nulls in a non-null column are counted and shown, with no check asked for', async () => {
    const frame = await platform.sql("SELECT 'x' AS shop, nullif('y', 'y') AS item, int(id) AS count FROM range(2)");
    await expect(writeDatasetToTable(platform, frame as never, stock, { mode: 'append' })).rejects.toThrow(
      /check notNull\(item\) failed on \w+\.stock: 2 rows break it, such as item = null, shop = "x", count = 0; item/,
    );
  });

  describe('when the declaration changes', () => {
    const before = { n: int(), f: float(), d: decimal(5, 2), s: struct({ a: int() }), l: array(int()) };
    const after = {
      added: string().nullable(),
      n: long().nullable(),
      f: double(),
      d: decimal(20, 2),
      s: struct({ a: long(), b: string().nullable() }),
      l: array(long()),
    };
    const old = { n: 1, f: 0.5, d: '1.50', s: { a: 1 }, l: [1] };
    const things = table('things', { columns: before });

    test('a new nullable column and wider types are applied, and the old rows are kept', async () => {
      await write(things, { mode: 'append' }, [old]);
      const wider = table('things', { columns: after });
      const big = { added: 'x', n: null, f: 1e300, d: '123456789.00', s: { a: 2 ** 40, b: 'y' }, l: [2 ** 40] };
      await Promise.all([write(wider, { mode: 'append' }, [big]), write(wider, { mode: 'append' }, [])]);
      await expect(read(wider)).toHaveRows([old, big]);
    });

    test('anything else names the column, and alters nothing', async () => {
      await write(things, { mode: 'append' }, [old]);
      const columns = {
        added: string().nullable(),
        must: int(),
        n: string(),
        d: decimal(6, 3),
        s: before.s,
        l: array(string()),
      };
      await expect(write(table('things', { columns }), { mode: 'append' }, [])).rejects.toThrow(
        '"must" is missing; "n" is int, not string; "d" is decimal(5,2), not decimal(6,3); "l.element" is int, not string; "f" is not declared.',
      );
      await write(things, { mode: 'append' }, []);
    });
  });
});
