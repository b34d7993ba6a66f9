import { fn, int, long, pipeline, string, table } from 'headrace';
import { Lineage } from '../../dag/lineage';
import { shipped } from '../../pipelines';
import { cliIn } from '../support/cli';
import { scratchFolder } from '../support/scratch';

/** For each column of a table, its sources in short, with a ? if it may have others. */
function sourcesIn(lineage: Lineage, name: string) {
  const qualified = `db.${name}`;
  return Object.fromEntries(
    lineage.tables.get(qualified)!.fields.map(({ name: column }) => [
      column,
      lineage
        .derivationsOf({ table: qualified, column })
        .flatMap(({ sources, unknown }) => [
          ...sources.map((each) => `${each.table.replace('db.', '')}.${each.column}`),
          ...(unknown ? ['?'] : []),
        ])
        .sort(),
    ]),
  );
}

const lineage = new Lineage(shipped, 'db');

test("each column of user-activity's summary comes from where its rule says", () => {
  expect(sourcesIn(lineage, 'user_activity_summary')).toEqual({
    // There is one row for each user and day that has events.
    user_id: ['user_events.user_id'],
    partition_date: ['user_events.partition_date'],
    username: ['lookup_user.username'],
    age_group: ['lookup_user.age_group'],
    country: ['lookup_user.country'],
    subscription_tier: ['lookup_user.subscription_tier'],
    total_events: [],
    total_purchases: [],
    unique_sessions: ['user_events.session_id'],
    total_purchase_amount: ['purchases.purchase_amount'],
    avg_purchase_amount: ['purchases.purchase_amount'],
    most_common_device: ['user_events.device_type'],
    most_common_event_type: ['user_events.event_type'],
    first_event_timestamp: ['user_events.event_timestamp'],
    last_event_timestamp: ['user_events.event_timestamp'],
  });
});

test("dim_account keeps its satellite's names but for balance, and its validity goes by updated_at", () => {
  const kept =
    `account_hash_key account_id customer_id account_number product_id branch_id account_status available_balance
    currency overdraft_limit interest_rate opened_date closed_date updated_at`.split(/\s+/);
  expect(sourcesIn(lineage, 'dim_account')).toEqual({
    ...Object.fromEntries(kept.map((name) => [name, [`sat_account.${name}`]])),
    balance: ['sat_account.current_balance'],
    account_key: ['sat_account.account_hash_key', 'sat_account.hash_diff', 'sat_account.updated_at'],
    valid_from: ['sat_account.updated_at'],
    valid_to: ['sat_account.updated_at'],
    is_current: ['sat_account.updated_at'],
  });
  expect(sourcesIn(lineage, 'sat_account')).toMatchObject({
    current_balance: ['file:account.current_balance'],
    account_hash_key: expect.arrayContaining(['file:account.account_id']),
    hash_diff: expect.arrayContaining(['?', 'file:account.current_balance']),
  });
});

test('it crosses pipelines, unites both sides of a union, and does not guess at raw SQL', () => {
  const raw = table('raw', { columns: { a: int(), b: int(), word: string() } });
  const middle = table('middle', { columns: { either: int(), hidden: long(), place: int() } });
  const last = table('last', { columns: { either: int() } });
  const first = pipeline('first', {}, (dag) => {
    const rows = dag.transform('shape', dag.read('read', raw), (all) =>
      all
        .filter((r) => r.word.ne(''))
        .select((r) => ({ either: r.a }))
        .union(all.select((r) => ({ either: r.b })))
        .withColumns((r) => ({ hidden: fn.sql(long())`either * 2`, place: fn.rank().over({ orderBy: [r.either] }) })),
    );
    dag.write('write', rows, middle);
  });
  const second = pipeline('second', {}, (dag) => {
    dag.write(
      'write',
      dag.transform('cut', dag.read('read', middle), (all) => all.select('either')),
      last,
    );
  });
  const own = new Lineage([first, second], 'db');

  expect(sourcesIn(own, 'middle')).toEqual({ either: ['raw.a', 'raw.b'], hidden: ['?'], place: ['raw.a', 'raw.b'] });
  expect(own.linksAround([{ table: 'db.last', column: 'either' }]).map(([from]) => from.column)).toEqual([
    'either',
    'a',
    'b',
  ]);
  expect(own.tableLinksAround('db.raw')).toEqual([
    ['db.raw', 'db.middle'],
    ['db.middle', 'db.last'],
  ]);
});

test('the command follows a column back to its file, and says what is made from it', async () => {
  expect(await cliIn(scratchFolder()).ok('lineage', 'dim_account.balance')).toMatch(
    /^default\.dim_account\.balance {2}\(bank-vault, step dim_account\)\n {2}← default\.sat_account\.current_balance .*\n {4}← file:account\.current_balance\n/,
  );
});
