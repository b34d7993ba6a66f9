import { readFileSync } from 'node:fs';
import {
  array,
  boolean,
  day,
  decimal,
  double,
  int,
  quarantined,
  readTableAsDataset,
  type SparkPlatform,
  string,
  table,
  type Table,
  timestamp,
} from 'headrace';
import { testPlatform } from 'headrace/testing';
import { Records } from '../../records/records';
import { locate } from '../../sparkutils/sources/files/locate';
import { type Load, loadFiles } from '../../steps/load/load';
import { dropAvro } from '../support/avro';
import { scratchFile, scratchFolder } from '../support/scratch';

const sales = table('sales', {
  columns: {
    id: string(),
    note: string().nullable(),
    price: decimal(6, 2).nullable(),
    paid: boolean().nullable(),
    at: timestamp(),
    day: int(),
  },
  partitionedBy: day('day', { from: 'at' }),
});
const ids = table('ids', { columns: { id: string() } });

let platform: SparkPlatform;
let records: Records;

beforeEach(async () => {
  platform = testPlatform();
  records = await Records.open(':memory:');
});
afterEach(() => records.close());

async function load(into: Table, contents: (string | Uint8Array)[], rest: Partial<Load> = {}, name = 'data.csv') {
  const { found: files } = await locate(contents.map((content) => scratchFile(name, content)));
  return loadFiles({ table: into, files, ...rest }, { platform, records }, new AbortController().signal);
}
const read = <R>(from: Table<R>) => readTableAsDataset(platform, from);

test('columns match by name; absent ones are null, and the day is derived in UTC', async () => {
  const result = await load(sales, [
    '\uFEFFAT,extra, Id ,price\r\n2024-01-01T23:30:00-02:00,x,007,1.50\r\n2024-01-01 10:00:00.123456 UTC,y,8,\r\n',
  ]);
  expect(result).toMatchObject({ rows: 2, notices: [{ text: 'It has no note, paid, which are therefore null.' }] });
  await expect(read(sales)).toHaveRows([
    { id: '007', price: '1.50', at: '2024-01-02T01:30:00Z', day: 20240102 },
    { id: '8', at: '2024-01-01T10:00:00.123456Z', day: 20240101 },
  ]);
});

test('quotes, line breaks and backslashes survive, and a quoted empty field is not null', async () => {
  await load(sales, [
    'id,note,at\n1,"a ""b"",\nc\\",2024-01-01\n2,"",2024-01-01\n3,,2024-01-01\n4, 5" disk,2024-01-01\n',
  ]);
  await expect((await read(sales)).select('note')).toHaveRows([
    { note: 'a "b",\nc\\' },
    { note: '' },
    { note: null },
    { note: ' 5" disk' },
  ]);
});

test("--map and --where see the file's columns", async () => {
  const readings = table('readings', { columns: { value: double(), tags: array(string()) } });
  await load(readings, ['value,kind\n1.5,a;b\nbroken,skip\n'], {
    map: { value: 'double(value) * 2', tags: "split(kind, ';')" },
    where: "kind != 'skip'",
  });
  await expect(read(readings)).toHaveRows([{ value: 3, tags: ['a', 'b'] }]);
});

describe('--map and --where see values as the file means them', () => {
  const payments = table('payments', { columns: { amount: decimal(12, 2) } });
  const amounts = async () => (await (await read(payments)).sort('amount').collect()).map(({ amount }) => amount);
  const map = { amount: 'coalesce(debit, credit)' };

  test('with a decimal comma', async () => {
    const files = ['id;debit;credit\np1;-1.200,00;\np2;;0,50\n', 'id;debit;credit\np1;-1.200;\n'];
    await expect(load(payments, files, { map })).rejects.toThrow('"debit" is "-1.200", which can be');
    await load(payments, files, { map, where: 'debit < -1000', options: { decimal: 'comma' } });
    expect(await amounts()).toEqual(['-1200.00', '-1200.00']);
  });

  test('a row is not dropped for a value that is in doubt', async () => {
    await expect(load(payments, ['amount,on\n1,01/02/2024\n'], { where: "`on` >= '2024-01-15'" })).rejects.toThrow(
      '--date-order',
    );
  });

  test('what SQL computes is not rounded, but for the error of doubles', async () => {
    await load(payments, ['a,b\n0.3,0.1\n'], { map: { amount: 'double(a) - double(b)' } });
    await expect(load(payments, ['a\n1\n'], { map: { amount: 'double(a) / 8' } })).rejects.toThrow(
      '"amount" is "0.125"',
    );
    expect(await amounts()).toEqual(['0.20']);
  });

  test('in the zone that is named', async () => {
    const times = table('times', { columns: { at: timestamp() } });
    await load(times, ['a\n2024-07-01 12:00:00 BST\n2024-07-01 13:00\n'], {
      map: { at: 'timestamp(a)' },
      options: { assumeZone: 'Europe/London' },
    });
    await expect(read(times)).toHaveRows([{ at: '2024-07-01T11:00:00Z' }, { at: '2024-07-01T12:00:00Z' }]);
  });
});

describe('a file that has grown', () => {
  const items = table('items', { columns: { item: string(), amount: decimal(12, 2) } });
  const MONDAY = 'item,amount\npen,2.50\nink,4.00\n';
  const names = async () => (await (await read(items)).sort('item').collect()).map(({ item }) => item).join(' ');
  const json = (...all: string[]) => JSON.stringify({ data: all.map((item) => ({ item, amount: 1 })) });

  test.each([
    ['at its end', MONDAY.trimEnd(), `${MONDAY}pad,1.25\n`, 'sales.csv'],
    ['above its total', `${MONDAY}Total,6.50\n`, `${MONDAY}pad,1.25\nTotal,7.75\n`, 'sales.csv'],
    ['inside its JSON', json('pen', 'ink'), json('pen', 'ink', 'pad'), 'sales.json'],
  ])('%s adds only its new rows', async (_, monday, tuesday, name) => {
    await load(items, [monday], {}, name);
    const { notices } = await load(items, [tuesday], {}, name);
    expect([await names(), notices.at(-1)?.text]).toEqual([
      'ink pad pen',
      'It has grown. Its first 2 rows were loaded before.',
    ]);
  });

  test('is known by its bytes where its record has no size and no rows, as those of the first release', async () => {
    await load(items, [MONDAY]);
    const table = platform.qualify('items');
    const [{ key, name }] = (await records.loads.filesIn(table)) as [{ key: string; name: string }];
    await records.loads.forget(table);
    await records.loads.intend(table, 'old', [{ key, name }], { replaces: false });
    await records.loads.confirm(table, 'old');
    await load(items, [`${MONDAY}pad,1.25\n`]);
    expect(await names()).toBe('ink pad pen');
  });

  test('by blocks of Avro adds only those', async () => {
    const bytes = readFileSync(await dropAvro(scratchFolder(), { id: 'string' }, [{ id: 'a' }]));
    const block = bytes.subarray(bytes.indexOf(bytes.subarray(-16)) + 16);
    await load(ids, [bytes], {}, 'log.avro');
    expect(await load(ids, [Buffer.concat([bytes, block, block])], {}, 'log.avro')).toMatchObject({ rows: 2 });
  });

  test('in the middle of its last row is refused', async () => {
    await load(items, [`${MONDAY}pad,1`]);
    await expect(load(items, [`${MONDAY}pad,1.25\n`])).rejects.toThrow('its last row was not whole then');
  });

  test('is not guessed from a file of another name, or with other rows, and that is said', async () => {
    await load(items, [MONDAY], {}, 'monday.csv');
    const other = await load(items, [`${MONDAY}pad,1.25\n`], {}, 'tuesday.csv');
    const changed = await load(items, [MONDAY.replace('4.00', '5.00')], {}, 'monday.csv');
    expect([other, changed]).toMatchObject([
      { rows: 3, notices: [{ text: expect.stringMatching(/starts with all of .*monday/) }] },
      { rows: 2, notices: [{ text: expect.stringContaining('all of its rows were added') }] },
    ]);
  });
});

test.each(['_hidden.csv', '.hidden', 'a [1]*{x}: é%20.csv'])('a file may be named %s', async (name) => {
  expect(await load(ids, ['id\n1\n'], {}, name)).toMatchObject({ rows: 1 });
});

test('a file is known by its bytes and its mapping, so the same load twice adds nothing', async () => {
  await load(ids, ['id\na\n', 'id\na\n']);
  expect(await load(ids, ['id\na\n', 'id\nb\n'], {}, 'renamed.csv')).toMatchObject({
    rows: 1,
    skipped: [expect.any(String)],
  });
  await load(ids, ['id\na\n'], { map: { id: 'upper(id)' } });
  await expect(read(ids)).toHaveRows([{ id: 'a' }, { id: 'b' }, { id: 'A' }]);
});

test('two of the same load at once add it once', async () => {
  await Promise.all([load(ids, ['id\na\n']), load(ids, ['id\na\n'])]);
  await expect(read(ids)).toHaveRows([{ id: 'a' }]);
});

test('--replace starts the table over, and forgets earlier loads', async () => {
  await load(ids, ['id\na\n']);
  await load(ids, ['id\nb\n'], { replace: true });
  await load(ids, ['id\nb\n', 'id\na\n']);
  await expect(read(ids)).toHaveRows([{ id: 'b' }, { id: 'a' }]);
});

test('--replace also forgets the intervals that pipelines had published', async () => {
  await load(ids, ['id\na\n']);
  await records.intervals.notePublished(platform.qualify('ids'), { from: 0, to: 1 });
  await load(ids, ['id\nb\n'], { replace: true });
  expect(await records.intervals.publishedTo(platform.qualify('ids'))).toEqual([]);
});

test('on Iceberg, a load that died after its commit is not repeated, and a dropped table takes it again', async () => {
  platform = testPlatform({ store: 'iceberg' });
  jest.spyOn(records.loads, 'reconcile').mockRejectedValueOnce(new Error('killed'));
  await expect(load(ids, ['id\na\n'])).rejects.toThrow('killed');

  expect(await load(ids, ['id\na\n'])).toMatchObject({ rows: 0 });
  await platform.sql('DROP TABLE ids');
  expect(await load(ids, ['id\na\n'])).toMatchObject({ rows: 1 });
});

test('if asked, bad rows go to the quarantine with their lines, and the rest are loaded', async () => {
  const content =
    'id,at,note\n1,2024-01-01,"two\nlines"\n2,soon,x\n3,2024-01-01\n4,2024-01-01,"open\n5,2024-01-01,\n6,never,skip\n';
  const result = await load(sales, [content], { options: { badRows: 'quarantine' }, where: "id != '6'" });
  expect(result).toMatchObject({ rows: 2, quarantined: { count: 3 } });
  await expect((await read(sales)).select('id')).toHaveRows([{ id: '1' }, { id: '5' }]);

  const rejects = await (await read(quarantined)).sort('reason').collect();
  expect(rejects.map(({ reason, record }) => [/line \d+: .{12}/.exec(reason)?.[0], JSON.parse(record)])).toEqual([
    ['line 4: "at" is "soo', { id: '2', at: 'soon', note: 'x' }],
    ['line 5: it has 2 fie', { text: '3,2024-01-01' }],
    ['line 6: it has a quo', { text: '4,2024-01-01,"open' }],
  ]);
});

describe('a bad file is refused', () => {
  test('with the good ones beside it, which can then be loaded alone', async () => {
    await load(ids, ['id\nfirst\n']);
    await expect(load(ids, ['id\ngood\n', 'id\nbad,row\n'])).rejects.toThrow('Nothing was loaded');
    await load(ids, ['id\ngood\n']);
    await expect(read(ids)).toHaveRows([{ id: 'first' }, { id: 'good' }]);
  });

  test.each<[string | Uint8Array, string | RegExp, Partial<Load>?]>([
    ['id,at\n1,2024-01-01\n\n1,yesterday\n', 'data.csv, line 4: "at" is "yesterday", which is no timestamp'],
    ['id,at\n1,10:30\n', '"at" is "10:30"'],
    ['id,at,price\n1,2024-01-01,1.005\n', '"price" is "1.005", which is no decimal(6,2)'],
    ['id,at,day\n1,2024-01-01,20241301\n', '"day" is 20241301, which is no day'],
    ['id,at\n,2024-01-01\n', 'line 2: it has no "id"'],
    ['key,time\n1,2024-01-01\n', /has no "id" and "at"\. Its columns are "key" and "time"/],
    ['id,at,note,note\n1,2024-01-01,a,b\n', 'more than one column named "note"'],
    ['id,at,unused\n1,2024-01-01\n', 'it has 2 fields, and the header has 3. It reads "1,2024-01-01"'],
    ['id,at\n1,2024-01-01,surplus\n', 'it has 3 fields'],
    ['id,at,note\n1,2024-01-01,"open\n2,2024-01-01,b\n', 'a quoted field that never ends'],
    ['id,at,note\n1,2024-01-01,"a "b" c"\n', 'a stray quote'],
    ['id,at\n1,2024-01-01\nid,at\n', 'line 3: it repeats the header'],
    ['\n', 'is empty'],
    ['id,at,price\n1,2024-01-01,1.5\n', 'write double(price) * 2', { where: 'price * 2 > 1' }],
    ['id,at\n1,2024-01-01\n', '`nowhere` cannot be resolved', { map: { note: 'nowhere' } }],
  ])('%j', async (...[content, message, options]) => {
    await expect(load(sales, [content], options)).rejects.toThrow(message);
  });
});
