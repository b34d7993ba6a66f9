// One bank through its life, against a model. HEADRACE_BANK_SEED gives it another.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import type { SparkPlatform } from 'headrace';
import { runPipeline, testPlatform } from 'headrace/testing';
import { Client } from 'pg';
import { bankVault } from '../../../../pipelines/bank-vault/pipeline';
import { bankQueries } from '../../../../pipelines/bank-vault/queries';
import { SCHEMA } from '../../../../pipelines/bank-vault/seeder';
import { parsePostgresUrl } from '../../../../sparkutils/sources/postgres/url';
import { testPostgres } from '../../../support/postgres';
import { beforeRemoval, scratchFolder } from '../../../support/scratch';
import { cents, type Change, type Entity, Model, money, send, time, type Values } from './model';

const model = new Model(Number(process.env.HEADRACE_BANK_SEED ?? 20240301));
const stagingPath = scratchFolder();
const DAYS = ['2024-03-01', '2024-03-02'];
let [platform, database, straggler, sourceUrl] = [] as unknown as [SparkPlatform, Client, Client, string];

beforeAll(async () => {
  const url = await testPostgres();
  ({ url: sourceUrl, password: process.env.PGPASSWORD } = parsePostgresUrl(url)!);
  [database, straggler] = [new Client(url), new Client(url)];
  await Promise.all([database.connect(), straggler.connect()]);
  beforeRemoval(() => Promise.all([database.end(), straggler.end()]));
  await database.query(`${SCHEMA}
    ALTER TABLE account ALTER updated_at TYPE timestamp;
    INSERT INTO product VALUES (1, 'Everyday', 'checking'), (2, 'Saver', 'savings');
    INSERT INTO branch VALUES (1, 'Main', 'Brno')`);
  platform = testPlatform({ store: 'iceberg' });
});

const range = (first: number, last: number) => Array.from({ length: last - first + 1 }, (_, n) => first + n);
const query = async (sql: string) => (await platform.sql(sql)).collect() as Promise<Values[]>;
const commit = (changes: Change[]) => send(database, changes).then(() => model.commit(changes));

/** The rows that each table got. */
async function load(params = {}, dates: object = { start: DAYS[0], end: DAYS[1] }) {
  const { result } = await runPipeline(bankVault, {
    platform,
    ...dates,
    params: { sourceUrl, stagingPath, ...params },
  });
  return Object.fromEntries(result.steps.flatMap(({ name, written }) => (written ? [[name, written.rows]] : [])));
}

/** Compares the columns that the query has. */
async function expectRows(sql: string, expected: Values[]) {
  const rows = await platform.sql(sql);
  const shown = (row: Values) => rows.columns.map((name) => `${name}=${row[name] ?? null}`).join(' ');
  expect({ sql, rows: (await rows.collect()).map(shown).sort() }).toEqual({ sql, rows: expected.map(shown).sort() });
}

function partiesAt(accountId: number | undefined, at: string) {
  const account = model.inForce('account', at).find((each) => each.account_id === accountId);
  const customer = model.inForce('customer', at).find((each) => each.customer_id === account?.customer_id);
  return { account_from: account?.valid_from, owner: account?.customer_id, customer_from: customer?.valid_from };
}

/** Inner joins, so a fact that points at no member goes missing. */
const pointers = (fact: string, columns: string) => `
  SELECT ${columns}, a.customer_id AS owner, IF(a.account_id IS NULL, NULL, a.valid_from) AS account_from, IF(c.customer_id IS NULL, NULL, c.valid_from) AS customer_from
  FROM ${fact} f JOIN dim_account a USING (account_key) JOIN dim_customer c USING (customer_key) JOIN dim_date USING (date_key)`;

function expectTheModel() {
  const headers = model.rows('transaction_header');
  const distinct = (rows: Values[], ...names: string[]) => [
    ...new Map(rows.map((row) => [names.map((name) => row[name]).join(), row])).values(),
  ];
  const owners = distinct(model.satellite('account'), 'customer_id', 'account_id');
  const snapshots = (entity: Entity) =>
    DAYS.flatMap((day) =>
      model.inForce(entity, `${day}T23:59:59.999999Z`).map((row): Values => ({ ...row, snapshot_date: day })),
    );
  return Promise.all([
    expectRows('SELECT customer_id FROM hub_customer', model.rows('customer')),
    expectRows('SELECT transaction_id, item_sequence FROM hub_transaction_item', model.rows('transaction_item')),
    expectRows('SELECT customer_id, account_id FROM link_customer_account', owners),
    expectRows('SELECT customer_id, email, updated_at FROM sat_customer', model.satellite('customer')),
    expectRows(
      'SELECT account_id, customer_id, current_balance, updated_at FROM sat_account',
      model.satellite('account'),
    ),
    expectRows(
      'SELECT transaction_id, total_amount, transaction_status, updated_at FROM sat_transaction',
      model.satellite('transaction_header'),
    ),
    expectRows(
      'SELECT customer_id, email, valid_from, valid_to, is_current FROM dim_customer WHERE customer_id IS NOT NULL',
      model.history('customer'),
    ),
    expectRows(
      'SELECT account_id, balance AS current_balance, valid_from, valid_to, is_current FROM dim_account WHERE account_id IS NOT NULL',
      model.history('account'),
    ),
    expectRows(
      `SELECT snapshot_date, s.account_id, current_balance FROM pit_account p JOIN sat_account s
       ON s.account_hash_key = p.account_hash_key AND updated_at = sat_account_changed_at AND load_timestamp = sat_account_load_timestamp`,
      snapshots('account'),
    ),
    expectRows(
      'SELECT customer_id, account_id, transaction_id FROM bridge_transaction',
      headers.flatMap((header) =>
        owners.filter(({ account_id }) => account_id === header.account_id).map((owner) => ({ ...header, ...owner })),
      ),
    ),
    expectRows(
      pointers('fact_transaction', 'transaction_id, total_amount, transaction_status'),
      headers.map((row) => ({ ...row, ...partiesAt(row.account_id, row.transaction_date) })),
    ),
    expectRows(
      pointers('fact_transaction_item', 'item_id, amount AS item_amount, full_date'),
      model.rows('transaction_item').map((item) => {
        const header = headers.find(({ transaction_id }) => transaction_id === item.transaction_id);
        return {
          ...item,
          full_date: header?.transaction_date.slice(0, 10),
          ...partiesAt(header?.account_id, header?.transaction_date),
        };
      }),
    ),
    expectRows(
      pointers('fact_account_balance', 'snapshot_date, f.account_id, current_balance'),
      snapshots('account').map((row) => ({
        ...row,
        ...partiesAt(row.account_id, `${row.snapshot_date}T23:59:59.999999Z`),
      })),
    ),
  ]);
}

test('a full load, then incremental ones with updates, ties on the watermark and late commits, give the history of the model', async () => {
  await commit([
    ...range(1, 6).map((id) => model.customer(id, time(0))),
    ...range(1, 8).map((id) => model.account(id, time(0))),
    ...range(1, 20).map((id) => model.transaction(id, time(0))),
    ...range(1, 21).flatMap((id) => model.items(id, time(0))),
  ]);
  await load({ mode: 'full' });
  model.look();
  await expectTheModel();

  let late: Change[] = [];
  for (const round of [1, 2, 3]) {
    // At the watermark, or above it. A row that is at the watermark already can so change with no change of its time.
    const at = () => time(model.oneOf(20 * (round - 1), 20 * round - 3, 20 * round));
    const some = (last: number) => range(1, last).filter(() => model.below(2) === 0);
    const fresh = range(15 + 6 * round, 20 + 6 * round);
    await straggler.query('COMMIT');
    model.commit(late);
    await commit([
      ...some(6).map((id) => model.customer(id, at())),
      ...some(8).map((id) => model.account(id, at())),
      ...[...some(20), ...fresh].map((id) => model.transaction(id, at())),
      ...fresh.flatMap((id) => model.items(id + 1, at())),
      // These make sure of where the watermarks are.
      model.customer(7, time(20 * round)),
      model.account(20, time(20 * round)),
      model.transaction(100, time(20 * round)),
    ]);

    // It is open during this load, and by the time it commits, its rows are below the watermark.
    late =
      round < 3
        ? [model.account(8 + round, time(20 * round - 9)), model.transaction(100 + round, time(20 * round - 9))]
        : [];
    await straggler.query('BEGIN');
    await send(straggler, late);
    await load();
    model.look();
    await expectTheModel();
  }
  await straggler.query('COMMIT');
});

test('a repeated load adds nothing, and stages nothing unless it is full', async () => {
  const staged = () => readdirSync(stagingPath, { recursive: true }).length;
  const before = staged();
  const added = (written: Record<string, number>) =>
    Object.keys(written).filter((name) => written[name] && !/^(pit_|dim_|fact_account)/.test(name));
  expect([added(await load()), staged()]).toEqual([[], before]);
  expect([added(await load({ mode: 'full', entity: 'account' })), staged()]).toEqual([[], before + 1]);
  expect(
    await query(
      "SELECT sum(rows_inserted) AS n, max(total_rows) AS total FROM load_metadata WHERE table_name = 'sat_account'",
    ),
  ).toEqual([{ n: BigInt(model.satellite('account').length), total: BigInt(model.satellite('account').length) }]);
});

test('loyalty_tier arrives with no spurious version, and --entity loads only what comes from that table', async () => {
  await database.query('ALTER TABLE customer ADD COLUMN loyalty_tier text');
  const [first, second] = model.rows('customer');
  await commit([
    ['customer', { ...first, loyalty_tier: 'gold', updated_at: time(70) }],
    ['customer', { ...second, updated_at: time(70) }],
  ]);
  const written = await load({ mode: 'full', entity: 'customer' });
  model.look();

  expect(Object.keys(written).sort()).toEqual([
    'dim_customer',
    'dim_date',
    'hub_customer',
    'load_metadata',
    'pit_customer',
    'sat_customer',
  ]);
  expect(written.sat_customer).toBe(1);
  await expectRows(
    'SELECT customer_id, loyalty_tier, valid_from FROM dim_customer WHERE customer_id IS NOT NULL',
    model.history('customer'),
  );
});

test('silver and gold are built anew from bronze, with every snapshot that they had', async () => {
  for (const table of ['fact_transaction', 'bridge_transaction', 'pit_account', 'fact_account_balance']) {
    await platform.sql(`UPDATE ${table} SET account_id = -1`);
  }
  await platform.sql('DROP TABLE dim_account PURGE');
  expect(Object.keys(await load({ fullRefresh: true }, { date: DAYS[0] }))).not.toContain('hub_account');
  await expectTheModel();
});

test('the five queries give the answers of the model', async () => {
  const queries = bankQueries({ at: new Date(time(25)), customerId: 1, hasLoyaltyTier: true });
  const total = (rows: Values[], name: string) => money(rows.reduce((sum, row) => sum + cents(row[name]), 0n));
  const groups = (rows: Values[], by: (row: Values) => unknown) =>
    [...new Set(rows.map(by))].map((key) => [key, rows.filter((row) => by(row) === key)] as const);
  const accounts = model.rows('account');
  const tierOf = ({ customer_id }: Values) =>
    model.rows('customer').find((row) => row.customer_id === customer_id)!.loyalty_tier ?? 'none';
  const summed = (rows: Values[]) => ({
    currency: 'EUR',
    accounts: rows.length,
    balance: total(rows, 'current_balance'),
  });

  await expectRows(
    queries['balances-by-tier'],
    groups(accounts, tierOf).map(([tier, rows]) => ({
      tier,
      customers: groups(rows, (row) => row.customer_id).length,
      ...summed(rows),
    })),
  );
  await expectRows(
    queries['customer-360'],
    groups(accounts, (row) => row.customer_id).map(([customer_id, rows]) => {
      const own = model
        .rows('transaction_header')
        .filter((header) => rows.some((row) => row.account_id === header.account_id));
      const last_transaction = own
        .map((header) => header.transaction_date)
        .sort()
        .at(-1);
      return {
        customer_id,
        customer_number: `C${customer_id}`,
        ...summed(rows),
        total_balance: summed(rows).balance,
        transaction_count: own.length,
        last_transaction,
      };
    }),
  );
  await expectRows(
    queries['balances-at-a-time'],
    groups(model.inForce('account', time(25)), (row) => ['Everyday', 'Saver'][row.product_id - 1]).map(
      ([product_name, rows]) => ({ product_name, ...summed(rows) }),
    ),
  );
  const differing = model.rows('transaction_header').flatMap((header) => {
    const items = model.rows('transaction_item').filter((item) => item.transaction_id === header.transaction_id);
    const difference = cents(header.total_amount) - cents(total(items, 'item_amount'));
    return items.length > 1 && difference ** 2n > 1n
      ? { ...header, item_count: items.length, item_total: total(items, 'item_amount'), difference: money(difference) }
      : [];
  });
  expect(differing).not.toEqual([]);
  await expectRows(queries['items-that-differ'], differing);
  await expectRows(
    queries['customer-history'],
    model.history('customer').filter((row) => row.customer_id === 1),
  );
});

test.each([
  ['credit_score TYPE text', '"credit_score" is string, and is declared as int'],
  ['loyalty_tier TYPE int USING 1', '"loyalty_tier" is int, and was string'],
])('a changed type stops the run before anything is staged, and names the column: %s', async (change, problem) => {
  const before = readdirSync(join(stagingPath, 'customer'));
  await database.query(`ALTER TABLE customer ALTER ${change}`);
  await expect(load({ entity: 'customer' })).rejects.toThrow(problem);
  expect(readdirSync(join(stagingPath, 'customer'))).toEqual(before);
});
