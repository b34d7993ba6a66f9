// `headrace export`, to a real Hive whose clock is not in UTC.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { date, int, long, string, table, writeDatasetToTable } from 'headrace';
import { testPlatform } from 'headrace/testing';
import { withHiveServer } from '../../../cli/engines/hive-server';
import { cliIn } from '../../support/cli';
import { everyType, extremes } from '../../support/extremes';
import { testHive } from '../../support/hive';
import { testStackEnv } from '../../support/project';
import { scratchFolder } from '../../support/scratch';

const location = join(scratchFolder(), "Ada's,éxports");
const unseen = scratchFolder();
let url: string;
let platform: ReturnType<typeof testPlatform>;

beforeAll(async () => {
  url = await testHive({ timeZone: 'America/St_Johns', unseen });
});
beforeEach(() => {
  platform = testPlatform({ store: 'iceberg' });
});

const exportOf = async (table: string, folder = location) =>
  cliIn(scratchFolder(), await testStackEnv()).attempt(
    ...['export', table, '--database', platform.database, '--server', url, '--location', folder],
  );
const askHive = (sql: string) =>
  withHiveServer(
    url,
    { database: platform.database, createsDatabase: true, signal: new AbortController().signal },
    (hive) => hive.rowsOf(sql),
  );

test('values arrive exact, at their extremes too', async () => {
  const rows = extremes.map((row) => ({ ...row, date: row.date && row.date < '1582-10-15' ? '1582-10-15' : row.date }));
  const things = table('things', { columns: everyType });
  await writeDatasetToTable(platform, platform.createDataset(everyType, rows), things, { mode: 'append' });
  expect(await exportOf('things')).toMatchObject({ code: 0, stdout: expect.stringContaining('.things.') });

  const columns = [
    'string',
    'boolean',
    'int',
    'long',
    'whole',
    'fine',
    'money',
    'date',
    'timestamp',
    'dateTime',
  ] as const;
  const asHiveSpells = (column: string, value: unknown) =>
    /time/i.test(column) && typeof value === 'string' ? value.replace('T', ' ').replace(/0*Z?$/, '') : value;
  expect(await askHive(`SELECT \`${columns.join('`, `')}\`, id FROM things ORDER BY id`)).toEqual(
    rows.map((row) => [...columns.map((column) => asHiveSpells(column, row[column])), row.id]),
  );
  expect(
    await askHive(
      "SELECT hex(`binary`), `array`[2][0], `map`['a.b'], `struct`.price, `double` FROM things WHERE id = 1",
    ),
  ).toEqual([['00FF80', -(2n ** 63n), '1969-12-31 23:59:59.999999', '0.01', Number.MAX_VALUE]]);
});

test('another export takes the place of the last, with its new columns, and two are kept', async () => {
  const narrow = table('stock', { columns: { item: string(), count: int() } });
  const wide = table('stock', { columns: { item: string(), count: long(), since: date().nullable() } });
  const mode = { mode: 'replace' } as const;
  const folder = join(location, platform.database, 'stock');

  await writeDatasetToTable(platform, platform.createDataset(narrow.columns, [{ item: 'a', count: 1 }]), narrow, mode);
  await exportOf('stock');
  const [first] = readdirSync(folder);
  const rows = [{ item: 'b', count: 2n ** 40n, since: '2024-02-29' }];
  await writeDatasetToTable(platform, platform.createDataset(wide.columns, rows), wide, mode);
  expect(await askHive('SELECT * FROM stock')).toEqual([['a', 1]]);

  expect(await exportOf('stock')).toMatchObject({ code: 0 });
  expect(await askHive('SELECT * FROM stock')).toEqual([['b', 2n ** 40n, '2024-02-29']]);
  expect(readdirSync(folder)).toEqual([first, expect.any(String)]);

  await writeDatasetToTable(platform, platform.createDataset(wide.columns, []), wide, mode);
  await exportOf('stock');
  expect(await askHive('SELECT * FROM stock')).toEqual([]);
  expect(readdirSync(folder)).toHaveLength(2);
  expect(readdirSync(folder)).not.toContain(first);
});

test("someone else's table, a name or a date that Hive cannot take, and a missing table are refused", async () => {
  await askHive('CREATE EXTERNAL TABLE theirs (n int)');
  await platform.sql('CREATE TABLE theirs AS SELECT 1 AS n');
  await platform.sql('CREATE TABLE spaced AS SELECT 1 AS `unit price`');
  await platform.sql(
    "CREATE TABLE old AS SELECT map('a', array(named_struct('n', 1, 'day', DATE '1582-10-14'))) AS deep",
  );
  const refusal = (text: string) => ({ code: 1, stdout: '', stderr: expect.stringContaining(text) });

  expect(await exportOf('theirs')).toEqual(refusal("theirs that is no export of Headrace's"));
  expect(await exportOf('spaced')).toEqual(refusal('The column "unit price" cannot be exported'));
  expect(await exportOf('old')).toEqual(refusal('its column deep has a date before 1582-10-15'));
  expect(await exportOf('nothing')).toEqual(refusal('nothing does not exist'));
  expect(await askHive('SHOW TABLES')).toEqual([['theirs']]);
});

test('files that the server does not see never take the place of the last export', async () => {
  await platform.sql('CREATE TABLE numbers AS SELECT 1 AS n');
  await exportOf('numbers');
  await platform.sql('INSERT INTO numbers VALUES (2)');

  expect(await exportOf('numbers', unseen)).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('The server finds 0 of the 2 rows'),
  });
  expect(await askHive('SELECT * FROM numbers')).toEqual([[1]]);
  expect(await askHive('SHOW TABLES')).toEqual([['numbers']]);
  expect(readdirSync(join(unseen, platform.database, 'numbers'))).toEqual([]);
});

test('the Hive that Headrace starts lets nobody in without its password', async () => {
  const guess = url.replace(new URL(url).password, 'guess');
  const options = { database: 'default', signal: new AbortController().signal };
  await expect(withHiveServer(guess, options, (hive) => hive.rowsOf('SELECT 1'))).rejects.toThrow(
    'Authentication error',
  );
});
