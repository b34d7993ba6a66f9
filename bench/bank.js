// Times a full load of bank-vault against incremental ones with 1% of the transactions changed, and then the queries.
// Usage: node bench/bank.js [transactions] [engines, such as spark,hive,trino]
const { deepStrictEqual } = require('node:assert');
const { Client } = require('pg');
const { cacheFolder, machine, median, progress, say, seconds, withProject } = require('./support/project.js');

const TRANSACTIONS = process.argv[2] ?? '1000000';
const ENGINES = process.argv[3] ?? 'spark';
const ROUNDS = 3;

async function ask(url, sql) {
  const database = new Client(url);
  await database.connect();
  return (await database.query(sql).finally(() => database.end())).rows;
}

const totals = (headers, items, accounts, { amount, balance }) => `SELECT
  (SELECT sum(total_amount) FROM ${headers}) AS headers,
  (SELECT sum(total_amount) FROM ${headers} WHERE transaction_status = 'cleared') AS cleared,
  (SELECT sum(${amount}) FROM ${items}) AS items,
  (SELECT sum(${balance}) FROM ${accounts}) AS balances`;

async function measure(url, { headrace, query }) {
  const bank = (database) => ['--source-url', url.replace(/\w+$/, database)];
  const load = (database, ...flags) =>
    seconds(async () => {
      const own = ['--database', database, '--staging-path', database];
      say(await headrace('run', 'bank-vault', ...bank(database), ...own, ...flags));
    });
  for (const [database, size] of Object.entries({ small: '10000', large: TRANSACTIONS })) {
    await ask(url, `CREATE DATABASE ${database}`);
    say((await headrace('bank', 'seed', ...bank(database), '--transactions', size)).trim());
  }
  await headrace('up', '--detach');
  // A cold Java would make the full load look slower than it is.
  await load('small');

  const full = await load('large', '--mode', 'full');
  const incremental = [];
  for (let round = 0; round < ROUNDS; round++) {
    say((await headrace('bank', 'change', ...bank('large'), '--percent', '1')).trim());
    incremental.push(await load('large'));
  }

  deepStrictEqual(
    await query(
      totals('fact_transaction', 'fact_transaction_item', 'dim_account WHERE is_current', {
        amount: 'amount',
        balance: 'balance',
      }),
      '--database',
      'large',
    ),
    await ask(
      bank('large')[1],
      totals('transaction_header', 'transaction_item', 'account', {
        amount: 'item_amount',
        balance: 'current_balance',
      }),
    ),
  );
  console.log(`${TRANSACTIONS} transactions on ${machine()}. Gold's totals equal the source's.`);
  console.log(`full ${full.toFixed(1)} s; incremental ${incremental.map((each) => each.toFixed(1)).join(', ')} s`);
  console.log(`median incremental / full = ${(median(incremental) / full).toFixed(2)}\n`);
  console.log(await headrace('bank', 'queries', '--database', 'large', '--concurrency', '4', '--engine', ENGINES));
}

const cache = cacheFolder();
void require('../dist/stack/postgres.js').withPostgres({ cache }, progress, (url) =>
  withProject((project) => measure(url, project)),
);
