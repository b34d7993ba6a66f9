// The bank through NiFi, against the same bank through our own capture.
import { readdirSync } from 'node:fs';
import { date, dateTime, decimal, int, pipeline, type SparkPlatform, stagingFolder, table, timestamp } from 'headrace';
import { runPipeline, testPlatform } from 'headrace/testing';
import { Client } from 'pg';
import { bankVault, tables } from '../../../../pipelines/bank-vault/pipeline';
import { addLoyaltyTier, changeBank, seedBank } from '../../../../pipelines/bank-vault/seeder';
import { parsePostgresUrl } from '../../../../sparkutils/sources/postgres/url';
import { isAll } from '../../../support/all';
import { testPostgres } from '../../../support/postgres';
import { beforeRemoval, scratchFolder } from '../../../support/scratch';
import { flowsFor, startNifi } from './nifi';

/** NiFi's user has a `now()` of its own, so that the test can let minutes pass. */
const CLOCK = `
  CREATE SCHEMA clock;
  CREATE TABLE clock.time AS SELECT now() AS shown;
  CREATE FUNCTION clock.now() RETURNS timestamptz STABLE RETURN (SELECT shown FROM clock.time);
  CREATE ROLE nifi LOGIN PASSWORD 'secret' IN ROLE pg_read_all_data;
  ALTER ROLE nifi SET search_path = public, clock, pg_catalog`;

const AWKWARD = `
  UPDATE customer SET date_of_birth = '1970-01-05', first_name = 'Zoë 😀', last_name = '' WHERE customer_id = 2;
  UPDATE customer SET date_of_birth = '1582-10-10', customer_since = '1969-12-31 23:59:59.999999Z' WHERE customer_id = 3;
  UPDATE account SET overdraft_limit = 9999999999999.99, interest_rate = -0.0001 WHERE account_id = 1;
  UPDATE transaction_header SET posting_date = '2024-11-03 05:30:00.000001Z' WHERE transaction_id = 1`;

/** They tell when and by which run a row was loaded. */
const OF_THE_LOAD = /load_timestamp$|^run_id$|^staged_at$/;

const LOGICAL = 'Use Avro Logical Types';

(isAll ? describe : describe.skip)('NiFi', () => {
  let [bank, url, asNifi] = [] as unknown as [Client, string, string];

  async function connect() {
    const client = new Client(url);
    await client.connect();
    beforeRemoval(() => client.end());
    return client;
  }

  beforeAll(async () => {
    url = await testPostgres();
    asNifi = `postgres://nifi:secret@${new URL(url).host}/postgres`;
    bank = await connect();
    await bank.query(CLOCK);
  });

  async function contentsOf(platform: SparkPlatform) {
    const contents: Record<string, unknown> = {};
    for (const { name } of tables) {
      const all = await platform.sql(`SELECT * FROM ${name}`);
      const rows = await platform.sql(
        `SELECT ${all.columns.filter((column) => !OF_THE_LOAD.test(column))} FROM ${name}`,
      );
      const shown = (await rows.collect()).map((row) =>
        Object.entries(row as object)
          .map((cell) => cell.map(String).join('='))
          .join(' '),
      );
      contents[name] = shown.sort();
    }
    return contents;
  }

  test('fills the same vault as a capture does, in two passes, with logical types and without', async () => {
    const { url: sourceUrl, password } = parsePostgresUrl(url)!;
    process.env.PGPASSWORD = password;
    const newVault = (params = {}) => ({
      platform: testPlatform({ store: 'iceberg' }),
      params: { stagingPath: scratchFolder(), ...params },
    });
    const [own, logical, plain] = [newVault({ sourceUrl }), newVault(), newVault()];
    const nifi = await startNifi([
      ...flowsFor(asNifi, logical.params.stagingPath, { [LOGICAL]: 'true' }),
      ...flowsFor(asNifi, plain.params.stagingPath, { [LOGICAL]: 'false' }),
    ]);
    const load = async () => {
      for (const vault of [own, logical, plain]) {
        const { result } = await runPipeline(bankVault, { ...vault, start: '2024-06-01', end: '2024-06-01' });
        expect(result.checks.filter(({ status }) => status !== 'passed')).toEqual([]);
      }
    };

    // So many do not divide the year into whole milliseconds.
    await seedBank(bank, 301);
    await bank.query(AWKWARD);
    await nifi.trigger();
    await load();

    const straggler = await connect();
    await straggler.query(
      "BEGIN; UPDATE account SET account_status = 'frozen', updated_at = now() WHERE account_id = 1",
    );
    await bank.query("UPDATE account SET account_status = 'dormant', updated_at = now() WHERE account_id = 2");
    await straggler.query(`
      UPDATE account SET account_status = 'closed', updated_at = (SELECT updated_at FROM account WHERE account_id = 2)
      WHERE account_id = 3`);
    await bank.query('UPDATE clock.time SET shown = now()');
    await nifi.trigger();
    expect(readdirSync(`${plain.params.stagingPath}/account`)).toHaveLength(1);
    await straggler.query('COMMIT');
    await changeBank(bank, 0.03);
    await addLoyaltyTier(bank);
    await bank.query("UPDATE clock.time SET shown = now() + interval '10 minutes'");
    await nifi.trigger();
    await nifi.trigger();
    expect(readdirSync(`${plain.params.stagingPath}/account`)).toHaveLength(2);
    await load();

    const expected = await contentsOf(own.platform);
    expect(String(expected.dim_customer)).toMatch(/loyalty_tier=(gold|silver|standard)/);
    for (const status of ['frozen', 'dormant', 'closed']) expect(String(expected.dim_account)).toContain(`=${status}`);
    expect(await contentsOf(logical.platform)).toEqual(expected);
    expect(await contentsOf(plain.platform)).toEqual(expected);
  }, 1_800_000);

  test('changes values that come without their text, and the run warns of it', async () => {
    await bank.query(`
      CREATE TABLE odd (id int, at timestamptz, local timestamp, day date, dose numeric);
      INSERT INTO odd VALUES (1, '2024-01-01 10:00:00.123456Z', '2024-03-10 02:30:00.5', '1582-10-10', 0.25)`);
    const columns = { id: int(), at: timestamp(), day: date(), dose: decimal(10, 2) };
    const take = async (odd: ReturnType<typeof table>, selected: string) => {
      const staging = scratchFolder();
      const flow = flowsFor(asNifi, staging, { 'Table Name': 'odd', 'Columns to Return': selected }).at(-1)!;
      await (await startNifi([flow])).trigger();
      const copy = pipeline('copy', {}, (dag) => {
        const staged = dag.readStaging('read', stagingFolder(`${staging}/odd`, odd));
        dag.write(
          'write',
          dag.transform('pick', staged, (rows) => rows.drop('staged_at')),
          odd,
          { mode: 'append' },
        );
      });
      const { read, result } = await runPipeline(copy);
      return { rows: await read(odd), warnings: result.checks.flatMap(({ message }) => message ?? []) };
    };

    const bare = await take(table('odd', { columns }), 'id, at, day, dose');
    await expect(bare.rows).toHaveRows([{ id: 1, at: '2024-01-01T10:00:00.123Z', day: '1582-10-20', dose: '0.00' }]);
    expect(bare.warnings).toEqual([expect.stringContaining('NiFi may have cut or rounded "at" and "dose"')]);

    const texts = ['at', 'local', 'day', 'dose'].map((name) => `${name}::text AS ${name}_hrtext_`);
    const exact = await take(table('odd', { columns: { ...columns, local: dateTime() } }), `*, ${texts.join(', ')}`);
    await expect(exact.rows).toHaveRows([
      { id: 1, at: '2024-01-01T10:00:00.123456Z', local: '2024-03-10T02:30:00.5', day: '1582-10-10', dose: '0.25' },
    ]);
    expect(exact.warnings).toEqual([]);
  });
});
