// Public data sets, against the values and counts that their SOURCE.md gives.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import {
  date,
  decimal,
  double,
  type FileOptions,
  int,
  long,
  readTableAsDataset,
  type Schema,
  string,
  table,
  timestamp,
} from 'headrace';
import { runPipeline, testPlatform } from 'headrace/testing';
import { loadFiles } from '../../../steps/load/load';
import { userMetrics } from '../../../pipelines/user-metrics/pipeline';
import { locate } from '../../../sparkutils/sources/files/locate';
import { testRecords } from '../../../testing/connections';
import { EVENTS, FORMS } from '../../support/forms';
import { scratchFile, scratchFolder } from '../../support/scratch';
import { sharedData } from '../../support/shared-data';

async function load(path: string, columns: Schema, options: FileOptions = {}) {
  const platform = testPlatform({ store: 'iceberg' });
  const into = table('loaded', { columns });
  const { found: files } = await locate([path]);
  await loadFiles(
    { table: into, files, options },
    { platform, records: await testRecords(platform) },
    new AbortController().signal,
  );
  return (await (await readTableAsDataset(platform, into)).collect()) as Record<string, string | number | null>[];
}
const count = <T>(rows: T[], test: (row: T) => unknown) => rows.filter(test).length;

const SPECTRUM = readdirSync(sharedData('csv-spectrum/csvs')).filter((name) => name !== 'location_coordinates.csv');

test.each(SPECTRUM)('csv-spectrum: %s', async (name) => {
  const expected = JSON.parse(readFileSync(sharedData(`csv-spectrum/json/${name.replace('.csv', '.json')}`), 'utf8'));
  const columns = Object.fromEntries(Object.keys(expected[0]).map((column) => [column, string()]));
  expect(await load(sharedData(`csv-spectrum/csvs/${name}`), columns)).toEqual(expected);
});

test.each(['.avro', '-deflate.avro', '-snappy.avro', '-zstd.avro', '-sorted.avro', '.json'])(
  'weather%s',
  async (ending) => {
    const lines = readFileSync(sharedData('avro-weather/weather.json'), 'utf8').trim().split('\n');
    const expected = lines.map((line) => JSON.parse(line)).map((row) => ({ ...row, time: BigInt(row.time) }));
    const rows = await load(sharedData(`avro-weather/weather${ending}`), {
      station: string(),
      time: long(),
      temp: int(),
    });
    expect([rows.length, new Set(rows)]).toEqual([5, new Set(expected)]);
  },
);

describe('the Berka bank', () => {
  const berka = (name: string, columns: Schema, options: FileOptions = { dateOrder: 'ymd', firstYear: 1900 }) =>
    load(sharedData(`berka/${name}.csv`), columns, options);

  test('its dates need their century, and then are of the 1990s', async () => {
    const columns = { account_id: int(), frequency: string(), date: date() };
    await expect(berka('account', columns, {})).rejects.toThrow(
      'line 2: "date" is "930101", whose century is not known',
    );
    const accounts = await berka('account', columns);
    expect([accounts.length, accounts[0]]).toEqual([
      4500,
      { account_id: 576, frequency: 'POPLATEK MESICNE', date: '1993-01-01' },
    ]);
    const cards = await berka('card', { card_id: int(), issued: timestamp() });
    expect([cards.length, cards[0]]).toEqual([892, { card_id: 1005, issued: '1993-11-07T00:00:00.000000Z' }]);
  });

  test('clients, dispositions, orders and loans', async () => {
    const clients = await berka('client', { client_id: int(), birth_number: string() });
    expect([clients.length, clients[0]]).toEqual([5369, { client_id: 1, birth_number: '706213' }]);
    const dispositions = await berka('disp', { type: string() });
    expect([dispositions.length, count(dispositions, (row) => row.type === 'OWNER')]).toEqual([5369, 4500]);
    const orders = await berka('order', { amount: decimal(15, 2), k_symbol: string() });
    expect([orders.length, count(orders, (row) => row.k_symbol === ' '), orders[1]!.amount]).toEqual([
      6471,
      1379,
      '3372.70',
    ]);
    const loans = await berka('loan', { date: date(), payments: decimal(15, 2), status: string() });
    expect(['A', 'B', 'C', 'D'].map((status) => count(loans, (row) => row.status === status))).toEqual([
      203, 31, 403, 45,
    ]);
  });

  test('a district has ? for two numbers, which is refused until it is named as a null', async () => {
    const columns = { A1: int(), A12: double().nullable(), A15: int().nullable() };
    await expect(berka('district', columns)).rejects.toThrow('line 70: "A12" is "?"');
    const districts = await berka('district', columns, { nullValues: '?' });
    expect([districts.length, districts[68]]).toEqual([77, { A1: 69, A12: null, A15: null }]);
  });

  test('transactions', async () => {
    const rows = await berka('trans_slice', {
      account_id: int(),
      date: date(),
      balance: decimal(15, 2),
      k_symbol: string().nullable(),
    });
    const dates = rows.map((row) => row.date).sort();
    expect([rows.length, new Set(rows.map((row) => row.account_id)).size, dates[0], dates.at(-1)]).toEqual([
      30_200,
      354,
      '1995-04-19',
      '1998-12-05',
    ]);
    expect([' ', null].map((symbol) => count(rows, (row) => row.k_symbol === symbol))).toEqual([1549, 17_419]);
    expect(count(rows, (row) => Number(row.balance) < 0)).toBe(85);
  });
});

test('ten days of an online shop, as a folder', async () => {
  const rows = await load(sharedData('uci-online-retail'), {
    invoice_no: string(),
    description: string().nullable(),
    quantity: int(),
    invoice_date: timestamp(),
    unit_price: decimal(10, 2),
    customer_id: int().nullable(),
  });
  expect({
    rows: rows.length,
    invoices: new Set(rows.map((row) => row.invoice_no)).size,
    cancellations: count(rows, (row) => String(row.invoice_no).startsWith('C')),
    negative: count(rows, (row) => Number(row.quantity) < 0),
    free: count(rows, (row) => row.unit_price === '0.00'),
    anonymous: count(rows, (row) => row.customer_id === null),
    blank: count(rows, (row) => row.description === null),
    commas: count(rows, (row) => String(row.description).includes(',')),
    quotes: count(rows, (row) => String(row.description).includes('"')),
  }).toEqual({
    rows: 26_732,
    invoices: 1230,
    cancellations: 411,
    negative: 478,
    free: 185,
    anonymous: 9032,
    blank: 113,
    commas: 244,
    quotes: 97,
  });
});

test("Last.fm's profiles, with a # in the header and months by name", async () => {
  const rows = await load(sharedData('lastfm-1k/userid-profile.tsv'), { id: string(), registered: date().nullable() });
  expect([rows.length, rows[0]]).toEqual([992, { id: 'user_000001', registered: '2006-08-13' }]);
});

// The quick tests have every form, through the same reader.
const SOME_FORMS = FORMS.filter(([, , , options], index) => options !== undefined || index % 6 === 0);

test.concurrent.each(SOME_FORMS)('user-metrics reads %s', async (...[, content, name = 'data.csv', options]) => {
  const [events, out] = [scratchFile(name, content), join(scratchFolder(), 'out')];
  const users = scratchFile('users.csv', `${options?.headerLine === 0 ? '' : 'user_id,country\n'}007,GB\n`);
  // Only if its time is read right does each event fall within the range, and the last one just at its end.
  const range = { from: EVENTS[0]!.ts, to: '2024-12-03T12:00:01Z' };
  const { platform } = await runPipeline(userMetrics, { params: { events, users, out, ...range, ...options } });
  await expect(platform.sql(`SELECT user_id, country, revenue, score_bucket FROM parquet.\`${out}\``)).toHaveRows([
    { user_id: '007', country: 'GB', revenue: 1234.5, score_bucket: 'high' },
    { user_id: EVENTS[1]!.user_id, revenue: 0.25, score_bucket: 'unknown' },
    { user_id: EVENTS[2]!.user_id, revenue: 0, score_bucket: 'low' },
  ]);
});
