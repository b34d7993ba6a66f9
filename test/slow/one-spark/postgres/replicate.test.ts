import {
  array,
  binary,
  boolean,
  date,
  dateTime,
  decimal,
  double,
  float,
  inRange,
  int,
  long,
  pipeline,
  readTableAsDataset,
  string,
  table,
  timestamp,
} from 'headrace';
import { testPlatform } from 'headrace/testing';
import { resultOf } from '../../../../client/runs';
import { isAll } from '../../../support/all';
import { eventually } from '../../../support/waiting';
import { once, withWorker } from '../../../support/worker';
import { large, newApplication, withRuns } from './application';

const orders = table('orders', { columns: { id: int(), total: int(), note: string().nullable() }, open: true });
const ORDERS = 'CREATE TABLE orders (id int PRIMARY KEY, total int NOT NULL, note text)';
const ALL = 'SELECT * FROM orders ORDER BY id';

test('tables follow inserts, updates, deletes, changed keys and truncates, and the slot follows them', async () => {
  const shops = table('shops', { columns: { id: int(), name: string() } });
  const { url, slot, sql } = await newApplication(`${ORDERS}; CREATE SCHEMA sales;
    CREATE TABLE sales."Shops" (id int PRIMARY KEY, name text NOT NULL, secret text);
    INSERT INTO orders VALUES (1, 10, ${large("'a'")}), (2, 20, ${large("'b'")}), (3, 30, NULL);
    INSERT INTO sales."Shops" VALUES (1, 'north', 'x')`);
  const [from, platform] = [{ shops: 'sales.Shops' }, testPlatform({ store: 'iceberg' })];
  const waiting = `SELECT count(*)::int AS n FROM pg_logical_slot_peek_binary_changes('${slot}', NULL, NULL, 'proto_version', '1', 'publication_names', '${slot}')`;

  await withRuns(
    (dag) => dag.replicate('copy', { url, slot }, { orders, shops }, { from }),
    async (run, rowsOf) => {
      expect((await run()).said).toBe('orders: a copy of 3 rows.\nsales.Shops: a copy of 1 row.');
      await sql(`UPDATE orders SET total = 11 WHERE id = 1; UPDATE orders SET id = 7 WHERE id = 2;
        DELETE FROM orders WHERE id = 3; INSERT INTO orders VALUES (4, 40, ''), (5, 50, 'gone again');
        DELETE FROM orders WHERE id = 5; UPDATE orders SET id = 2 WHERE id = 4`);
      await sql('BEGIN; DELETE FROM orders; ROLLBACK');
      expect(await run()).toMatchObject({
        said: expect.stringMatching(/^orders: 4 inserts, 1 update, 4 deletes.\nDeleted 1 row of \w+.orders.$/),
        warned: [],
      });
      expect(await rowsOf('orders')).toEqual(await sql(ALL));
      expect(await sql(waiting)).toEqual([{ n: 0 }]);

      await sql(`TRUNCATE sales."Shops"; INSERT INTO sales."Shops" VALUES (2, 'south')`);
      await run();
      expect(await rowsOf('shops')).toEqual([{ id: 2, name: 'south' }]);
      if (!isAll) return;

      const [first] = await platform.engine.sql(
        `SELECT snapshot_id FROM ${platform.qualify('orders')}.history ORDER BY made_current_at`,
      );
      await platform.engine.sql(
        `CALL system.rollback_to_snapshot('${platform.qualify('orders')}', ${first!.snapshot_id as bigint})`,
      );
      await platform.store.drop(platform.engine, platform.qualify('shops'));
      expect((await run()).said).toBe('orders: a copy of 3 rows.\nsales.Shops: a copy of 1 row.');
      expect(await rowsOf('orders')).toEqual(await sql(ALL));
    },
    platform,
  );
});

test('values arrive exactly, from the copy and from the log alike, whatever the database prints by default', async () => {
  const columns = {
    id: long(),
    flag: boolean(),
    price: decimal(12, 2),
    ratio: double(),
    small: float(),
    at: timestamp(),
    local: dateTime(),
    day: date(),
    bytes: binary(),
    words: array(string().nullable()),
    text: string(),
    code: string(),
    until: string(),
  };
  const values = String.raw`true, 19.90, 0.1::float8 + 0.2, 1.1, '2024-01-01 00:30:00.000001+01', '2024-03-31 01:30', '1582-10-10',
    '\x005cff', ARRAY['a,"b"\', NULL, 'NULL', ''], E'\\N\t\n\r\\é😀', 'ab', 'infinity', '{"a": 1}', 12.5, 'sad', '{1,2}'`;
  const { url, slot, sql } =
    await newApplication(`CREATE TYPE mood AS ENUM ('sad'); CREATE DOMAIN amount AS numeric(5, 1);
    CREATE TABLE things (id bigint PRIMARY KEY, flag bool, price numeric, ratio float8, small real, at timestamptz, local timestamp,
      day date, bytes bytea, words text[], text text, code char(3), until date, "Doc" jsonb, own amount, mood mood, parts int2[],
      double_id bigint GENERATED ALWAYS AS (id * 2) STORED);
    INSERT INTO things VALUES (1, ${values})`);
  await sql(`ALTER DATABASE ${slot} SET DateStyle = 'SQL, DMY'; ALTER DATABASE ${slot} SET TimeZone = 'Asia/Kolkata';
    ALTER DATABASE ${slot} SET bytea_output = escape; ALTER DATABASE ${slot} SET extra_float_digits = 0`);
  const row = {
    flag: true,
    price: '19.90',
    ratio: 0.1 + 0.2,
    small: Math.fround(1.1),
    at: '2023-12-31T23:30:00.000001Z',
    local: '2024-03-31T01:30:00.000000',
    day: '1582-10-10',
    bytes: new Uint8Array([0, 0x5c, 0xff]),
    words: ['a,"b"\\', null, 'NULL', ''],
    text: '\\N\t\n\r\\é😀',
    code: 'ab ',
    until: 'infinity',
    doc: '{"a": 1}',
    own: '12.5',
    mood: 'sad',
    parts: [1, 2],
  };
  await withRuns(
    (dag) => dag.replicate('copy', { url, slot }, table('things', { columns, open: true })),
    async (run, rowsOf) => {
      await run();
      await sql(`INSERT INTO things VALUES (4000000000000000001, ${values})`);
      expect((await run()).said).toBe('things: 1 insert.');
      expect(await rowsOf('things')).toEqual(
        [1n, 4000000000000000001n].map((id) => ({ id, ...row, double_id: 2n * id })),
      );

      await sql('UPDATE things SET price = 0.001 WHERE id = 1');
      await expect(run()).rejects.toThrow('A row of things where id is 1 does not fit: "price" is "0.001"');
      await sql('UPDATE things SET price = 0.01 WHERE id = 1');
      await run();
      expect(await rowsOf('things')).toMatchObject([{ price: '0.01' }, { price: '19.90' }]);
    },
  );
});

test('a transaction that is open during a run arrives whole with the next, and one from before the publication is waited for', async () => {
  const { url, slot, sql, connect } = await newApplication(`${ORDERS}; CREATE TABLE shops (id int PRIMARY KEY)`);
  const shops = table('shops', { columns: { id: int() } });
  let tables: object = { orders };
  const slow = await connect();
  await withRuns(
    (dag) => dag.replicate('copy', { url, slot }, tables as { orders: typeof orders }),
    async (run, rowsOf) => {
      await run();
      await slow.query('BEGIN; INSERT INTO orders VALUES (1, 1)');
      await sql('SET synchronous_commit = off; INSERT INTO orders VALUES (2, 2)');
      await run();
      expect(await rowsOf('orders')).toMatchObject([{ id: 2 }]);

      await slow.query('INSERT INTO orders VALUES (3, 3); INSERT INTO shops VALUES (1)');
      tables = { orders, shops };
      const running = run();
      await eventually(
        async () =>
          (
            await sql(
              "SELECT FROM pg_stat_activity WHERE query LIKE '%virtualtransaction%ANY%' AND pid <> pg_backend_pid()",
            )
          ).length,
      );
      await slow.query('COMMIT');
      await running;
      expect([await rowsOf('orders'), await rowsOf('shops')]).toEqual([await sql(ALL), [{ id: 1 }]]);
    },
  ).finally(() => slow.end());
});

const EVENTS = [
  ['ALTER TABLE orders ADD tier text; UPDATE orders SET tier = id WHERE id = 1', undefined],
  ["ALTER TABLE orders ADD grade text DEFAULT 'x'", 'has gained "grade", with values in old rows'],
  ['ALTER TABLE orders ALTER total TYPE int USING total + 1', 'has been made anew, truncated or rewritten'],
  ["SELECT pg_replication_slot_advance('SLOT', pg_current_wal_lsn())", 'has changes that the slot no longer keeps'],
  ["SELECT pg_drop_replication_slot('SLOT')", 'has changes that the slot no longer keeps'],
  ['ALTER PUBLICATION SLOT DROP TABLE orders; UPDATE orders SET total = 0', 'has been out of the publication'],
  [
    "ALTER PUBLICATION SLOT SET (publish = 'insert'); DELETE FROM orders WHERE id = 2; ALTER PUBLICATION SLOT SET (publish = 'insert, update, delete, truncate')",
    'or that was altered',
  ],
  [
    'DROP PUBLICATION SLOT; COMMIT; UPDATE orders SET total = 4; COMMIT; CREATE PUBLICATION SLOT FOR TABLE orders',
    'has changes that the slot no longer keeps',
  ],
  ['ALTER TABLE orders ADD twice int GENERATED ALWAYS AS (id * 2) VIRTUAL', 'has gained "twice"'],
  ['ALTER TABLE orders DROP twice', 'has other columns'],
  ['DROP PUBLICATION SLOT; UPDATE orders SET total = 5', 'has changes that the slot no longer keeps'],
  [
    'ALTER TABLE orders RENAME note TO x; UPDATE orders SET x = id; ALTER TABLE orders RENAME x TO note',
    'has had other columns',
  ],
  ['ALTER TABLE orders REPLICA IDENTITY FULL; UPDATE orders SET id = id + 100', undefined],
] as const;

test('what the log does not tell leads to a new copy and a warning, and a plain new column to neither', async () => {
  const { url, slot, sql } = await newApplication(`${ORDERS}; INSERT INTO orders VALUES (1, 1, ${large("'a'")})`);
  await withRuns(
    (dag) => dag.replicate('copy', { url, slot }, { orders }),
    async (run, rowsOf) => {
      await run();
      for (const [event, reason] of isAll ? EVENTS : EVENTS.slice(0, 4)) {
        await sql('INSERT INTO orders SELECT max(id) + 1, 1 FROM orders');
        await sql(event.replaceAll('SLOT', slot));
        expect([event, (await run()).warned]).toEqual([event, reason ? [expect.stringContaining(reason)] : []]);
        expect(await rowsOf('orders')).toMatchObject(await sql(ALL));
      }
    },
  );
});

test("a table with no replica identity is copied whole, and the application's own updates go on working", async () => {
  const { url, slot, sql } = await newApplication(`CREATE TABLE orders (id int, total int, note text);
    INSERT INTO orders VALUES (1, 1), (1, 1), (2, 2)`);
  await withRuns(
    (dag) => dag.replicate('copy', { url, slot }, { orders }),
    async (run, rowsOf) => {
      await run();
      await sql('UPDATE orders SET total = 5 WHERE id = 1; DELETE FROM orders WHERE id = 2');
      expect((await run()).warned).toEqual([expect.stringContaining('has no replica identity that names a row')]);
      expect(await rowsOf('orders')).toEqual(await sql(ALL));
    },
  );
});

test('a failed check keeps the changes in the slot until they pass, and a partition that was away is copied', async () => {
  const { url, slot, sql } = await newApplication(`
    CREATE TABLE orders (id int PRIMARY KEY, total int NOT NULL, note text) PARTITION BY RANGE (id);
    CREATE TABLE low PARTITION OF orders FOR VALUES FROM (0) TO (10); CREATE TABLE high PARTITION OF orders DEFAULT;
    INSERT INTO orders VALUES (1, 1)`);
  await withRuns(
    (dag) => dag.replicate('copy', { url, slot }, { orders }, { checks: { orders: [inRange('total', { min: 0 })] } }),
    async (run, rowsOf) => {
      await run();
      await sql('INSERT INTO orders VALUES (2, -2); UPDATE orders SET id = 11 WHERE id = 1');
      await expect(run()).rejects.toThrow('inRange(total, min 0) failed');
      await sql('UPDATE orders SET total = 2 WHERE id = 2');
      expect((await run()).warned).toEqual([]);
      expect(await rowsOf('orders')).toEqual(await sql(ALL));

      await sql(
        'ALTER TABLE orders DETACH PARTITION high; UPDATE high SET total = 3; ALTER TABLE orders ATTACH PARTITION high DEFAULT',
      );
      await run();
      expect(await rowsOf('orders')).toEqual(await sql(ALL));
    },
  );
});

test('a mistake is refused before there is a slot, with what to do', async () => {
  const { url, slot, sql } = await newApplication(`${ORDERS}; CREATE ROLE reader LOGIN PASSWORD 'pw'`);
  const asReader = url.replace(/\/\/.*@/, '//reader:pw@');
  let [source, copy] = [{ url, slot }, table('orders', { columns: { total: int() } }) as never];
  await withRuns(
    (dag) => dag.replicate('copy', source, copy),
    async (run) => {
      await expect(run()).rejects.toThrow('The log names a row of orders by "id", so that must be declared too.');
      copy = orders.named('missing') as never;
      await expect(run()).rejects.toThrow(`There is no table missing in the database ${slot}.`);
      [source, copy] = [{ url: asReader, slot }, orders as never];
      await expect(run()).rejects.toThrow(
        new RegExp(
          `ALTER ROLE "reader" REPLICATION.*Grant it SELECT.*CREATE PUBLICATION "${slot}" FOR TABLE public.orders`,
        ),
      );
      expect(await sql(`SELECT FROM pg_replication_slots WHERE slot_name = '${slot}'`)).toEqual([]);

      await sql(
        `ALTER ROLE reader REPLICATION; GRANT SELECT ON orders TO reader; CREATE PUBLICATION ${slot} FOR TABLE orders`,
      );
      expect((await run()).said).toBe('orders: a copy of 0 rows.');
    },
  );
});

test('a rerun writes all tables again, so that they are of one moment', async () => {
  const shops = table('shops', { columns: { id: int() } });
  const { url, slot, sql } = await newApplication(
    `${ORDERS}; CREATE TABLE shops (id int PRIMARY KEY); INSERT INTO orders VALUES (1, -1)`,
  );
  const checks = { orders: [inRange('total', { min: 0 })] };
  const copy = pipeline(
    'copy',
    once,
    (dag) => void dag.replicate('copy', { url, slot }, { orders, shops }, { checks }),
  );
  await withWorker([copy], async ({ start, run, platform }) => {
    const failed = await start(copy);
    expect((await resultOf(failed)).status).toBe('failed');
    await sql('UPDATE orders SET total = 1; INSERT INTO shops VALUES (7)');
    expect((await run(copy, { rerunOf: failed.workflowId })).error).toBeUndefined();
    await expect(readTableAsDataset(platform, shops)).toHaveRows([{ id: 7 }]);
  });
});
