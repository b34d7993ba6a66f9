// bank-vault through the real command line.
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { Client } from 'pg';
import { readSettings } from '../../../settings/settings';
import { catalogOptions } from '../../../stack/catalog';
import { javaCommand } from '../../../stack/java-command';
import { choosePort, LOOPBACK } from '../../../stack/ports';
import { sparkFor } from '../../../stack/spark';
import { sparkDefaults } from '../../../stack/spark-defaults';
import { SPARK_OPTIONS } from '../../../testing/test-stack';
import { isAll } from '../../support/all';
import { inBackground } from '../../support/background';
import { cleanEnv, cliIn } from '../../support/cli';
import { testPostgres } from '../../support/postgres';
import { listeningAddresses, LOOPBACK_IN_PROC } from '../../support/processes';
import { quietly } from '../../support/python';
import { beforeRemoval, scratchFile, scratchFolder } from '../../support/scratch';
import { eventually } from '../../support/waiting';
import { putBerkaIn } from './berka';

const folder = scratchFolder();
const cli = cliIn(folder);
let [url, database] = [] as unknown as [string, Client];

beforeRemoval(() => cli.ok('down'));
beforeAll(async () => {
  scratchFile('headrace.config.ts', `export default ${JSON.stringify({ spark: SPARK_OPTIONS })};`, folder);
  [url] = await Promise.all([testPostgres(), cli.ok('up', '--detach')]);
  database = new Client(url);
  await database.connect();
  beforeRemoval(() => database.end());
  await putBerkaIn(database);
});

const everything: string[] = [];

test('the Berka bank loads whole and once though its worker is killed in mid-load, and reconciles to the cent', async () => {
  const run = cli.begin('run', 'bank-vault', '--source-url', url);
  const log = () => readFileSync(join(folder, '.headrace/logs/worker.log'), 'utf8');
  await eventually(() => /"step":"\w+_transaction","action":"publish".*"started"/.test(log()), 600_000);
  process.kill((await cli.status()).pids.worker, 'SIGKILL');
  const { code, stdout, stderr } = await run.ended;
  everything.push(stdout, stderr);
  expect({ code, stdout }).toEqual({ code: 0, stdout: expect.stringContaining('done in') });
  expect(log()).toContain('"attempt":2');

  const counts = {
    5369: ['hub_customer', 'sat_customer', 'pit_customer', 'dim_customer WHERE customer_id IS NOT NULL'],
    4500: ['hub_account', 'sat_account', 'link_customer_account', 'bridge_customer_account', 'fact_account_balance'],
    30_200: [
      'hub_transaction',
      'sat_transaction',
      'link_account_transaction',
      'hub_transaction_item',
      'link_transaction_item',
      'sat_transaction_item',
      'pit_transaction',
      'bridge_transaction',
      'fact_transaction WHERE customer_id IS NOT NULL',
    ],
    13: ['load_metadata'],
  };
  const expected = Object.entries(counts).flatMap(([n, tables]) => tables.map((table) => ({ table, n: Number(n) })));
  expect(
    await cli.query(
      expected.map(({ table }) => `SELECT '${table}' AS table, count(*) AS n FROM ${table}`).join(' UNION ALL '),
    ),
  ).toEqual(expected);

  const { rows } = await database.query(`
    SELECT account_id, current_balance AS balance, current_balance AS snapshot, amounts, amounts AS items
    FROM account LEFT JOIN (SELECT account_id, sum(total_amount) AS amounts FROM transaction_header GROUP BY 1) t USING (account_id) ORDER BY 1`);
  expect(
    await cli.query(`
      SELECT a.account_id, balance, current_balance AS snapshot, amounts, items FROM dim_account a JOIN fact_account_balance USING (account_key)
      LEFT JOIN (SELECT account_key, sum(total_amount) AS amounts FROM fact_transaction GROUP BY 1) USING (account_key)
      LEFT JOIN (SELECT account_key, sum(amount) AS items FROM fact_transaction_item GROUP BY 1) USING (account_key) ORDER BY 1`),
  ).toEqual(rows);
  expect(await cli.ok('sql', 'DESCRIBE sat_account')).toContain('days(load_timestamp)');
});

test('a backfill makes the snapshots of past days, and the runner times the five queries', async () => {
  const days = ['--start', '1995-01-01', '--end', '1995-01-02'];
  await cli.ok('backfill', 'bank-vault', ...days, '--build-pit', '--entity', 'account');
  const { rows } = await database.query(
    "SELECT d::date::text AS day, count(*)::int AS n FROM account, generate_series(date '1995-01-01', '1995-01-02', '1 day') d WHERE opened_date <= d GROUP BY 1 ORDER BY 1",
  );
  expect(
    await cli.query(
      "SELECT snapshot_date AS day, count(*) AS n FROM pit_account WHERE snapshot_date < '2000-01-01' GROUP BY 1 ORDER BY 1",
    ),
  ).toEqual(rows);

  const timings = JSON.parse(await cli.ok('bank', 'queries', '--runs', '1', '--concurrency', '2', '--json'));
  expect(timings.map((each) => [each.concurrency, each.rows])).toEqual(
    [1, 100, 1, 0, 1].flatMap((count) => [
      [1, count],
      [2, count],
    ]),
  );
  expect(timings[0].peakBytes).toBeGreaterThan(0);
});

test('a wrong password is named as such, and no password is in any output, log, history or table', async () => {
  const { password } = new URL(url);
  const wrong = await cli.attempt(
    'run',
    'bank-vault',
    '--entity',
    'branch',
    '--source-url',
    url.replace(password, `${password}x`),
    '--verbose',
  );
  expect([wrong.code, wrong.stderr]).toEqual([1, expect.stringContaining('password authentication failed')]);
  const seeding = await cli.attempt('bank', 'seed', '--source-url', url, '--verbose');
  expect([seeding.code, seeding.stderr]).toEqual([1, expect.stringContaining('"product" already exists')]);

  const files = readdirSync(folder, { recursive: true, encoding: 'utf8' }).filter(
    (name) => !name.includes('spark-scratch') && statSync(join(folder, name)).isFile(),
  );
  expect(files).toEqual(expect.arrayContaining(['.headrace/temporal.db', '.headrace/logs/spark.log']));
  expect(files.filter((name) => readFileSync(join(folder, name)).includes(password))).toEqual([
    expect.stringMatching(/^\.headrace\/passwords\//),
  ]);
  expect([...everything, wrong.stdout, wrong.stderr, seeding.stderr].join()).not.toContain(password);
});

if (isAll) {
  test("the demo shows a customer's history across the new column", async () => {
    expect(await cli.ok('demo', 'bank-vault')).toMatch(
      /loyalty_tier\n.*\n.* false .* NULL *\n.* true .* (standard|silver|gold) *\n/,
    );
  });

  test("through Spark's Thrift server, the runner gets the same answers by HiveServer2's protocol", async () => {
    await cli.ok('down');
    const settings = readSettings({ env: cleanEnv(), cwd: folder });
    const { install, javaOptions } = await sparkFor(settings, quietly);
    const port = await choosePort(0);
    const options = {
      ...sparkDefaults(2),
      ...catalogOptions(settings),
      'spark.sql.shuffle.partitions': '2',
      'spark.driver.host': LOOPBACK,
      'spark.hadoop.hive.server2.thrift.bind.host': LOOPBACK,
      'spark.hadoop.hive.server2.thrift.port': String(port),
    };
    const server = { scratch: scratchFolder(), host: LOOPBACK, javaOptions, options, env: {} };
    const { program, args, cwd } = javaCommand(install, server, [
      'org.apache.spark.sql.hive.thriftserver.HiveThriftServer2',
    ]);
    const { child } = await inBackground(/Picked up/, program, args, cwd, { SPARK_LOCAL_IP: LOOPBACK });
    const ask = (database: string) =>
      cli.attempt(
        'bank',
        'queries',
        '--server',
        `hive2://${LOOPBACK}:${port}/${database}`,
        '--runs',
        '1',
        '--concurrency',
        '2',
        '--json',
      );

    const { stdout } = (await eventually(async () => {
      const answer = await ask('default');
      return !answer.stderr.includes('ECONNREFUSED') && answer;
    })) as { stdout: string };
    expect(JSON.parse(stdout).map((each) => [each.engine, each.rows])).toEqual(
      [1, 1, 100, 100, 1, 1, 0, 0, 1, 1].map((rows) => ['Spark SQL (HiveServer2)', rows]),
    );
    expect(new Set(listeningAddresses(child.pid!))).toEqual(new Set([LOOPBACK_IN_PROC]));
    expect(await ask('nowhere')).toMatchObject({ code: 1, stderr: expect.stringContaining('nowhere') });
  });
}
