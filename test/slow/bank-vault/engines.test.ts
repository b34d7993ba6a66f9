// The bank's queries on Spark, Hive and Trino, through the real command line.
import { mkdirSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { STAR_TABLES } from '../../../pipelines/bank-vault/queries';
import { SPARK_OPTIONS } from '../../../testing/test-stack';
import { cliIn } from '../../support/cli';
import { testHive } from '../../support/hive';
import { listeningAddresses, LOOPBACK_IN_PROC, processesIn } from '../../support/processes';
import { beforeRemoval, scratchFile, scratchFolder } from '../../support/scratch';
import { eventually } from '../../support/waiting';

const folder = join(scratchFolder(), 'my bänk');
const engines = join(folder, '.headrace/engines');
const cli = cliIn(folder);
const QUERIES = ['bank', 'queries', '--database', 'demo', '--runs', '1'];

beforeRemoval(() => cli.ok('down'));
beforeAll(async () => {
  mkdirSync(folder);
  scratchFile('headrace.config.ts', `export default ${JSON.stringify({ spark: SPARK_OPTIONS })};`, folder);
  await cli.ok('up', '--detach');
  await cli.ok('demo', 'bank-vault');
});

test('Hive and Trino give the rows that Spark gives, listen on loopback alone, and are gone afterwards', async () => {
  const deleteFiles = await cli.query('SELECT * FROM demo.fact_transaction.delete_files');
  expect(deleteFiles).not.toEqual([]);

  const addresses = { hive: new Set<string>(), trino: new Set<string>() };
  const look = setInterval(() => {
    for (const [name, seen] of Object.entries(addresses)) {
      for (const address of processesIn(join(engines, name)).flatMap(listeningAddresses)) seen.add(address);
    }
  }, 500);
  const flags = ['--engine', 'spark,hive', '--engine', 'trino', '--concurrency', '2', '--json'];
  const { code, stdout, stderr } = await cli.attempt(...QUERIES, ...flags).finally(() => clearInterval(look));

  expect({ code, stderr }).toEqual({
    code: 0,
    stderr: expect.stringMatching(/Hive on Tez gives the same rows as Spark for all 5[^]*Trino gives the same rows/),
  });
  const timings: { engine: string; rows: number }[] = JSON.parse(stdout);
  const rowsOn = (name: string) => timings.filter(({ engine }) => engine === name).map(({ rows }) => rows);
  expect(rowsOn('Spark SQL')).toHaveLength(10);
  expect(rowsOn('Spark SQL')).not.toContain(0);
  expect([rowsOn('Hive on Tez'), rowsOn('Trino')]).toEqual([rowsOn('Spark SQL'), rowsOn('Spark SQL')]);
  expect(addresses).toEqual({ hive: new Set([LOOPBACK_IN_PROC]), trino: new Set([LOOPBACK_IN_PROC]) });
  expect(processesIn(engines)).toEqual([]);
  expect(readdirSync(engines).sort()).toEqual(['hive.lock', 'trino.lock']);
});

test.each([
  ['SIGINT', 'trino', 130],
  ['SIGKILL', 'hive', null],
] as const)('after %s, no %s is left', async (signal, engine, code) => {
  const { child, ended } = cli.begin(...QUERIES, '--engine', engine);
  await eventually(() => processesIn(engines).flatMap(listeningAddresses).length > 0, 240_000);
  child.kill(signal);
  expect(await ended).toMatchObject({ code, stdout: '' });
  await eventually(() => processesIn(engines).length === 0, 10_000);
});

test('a server whose copy is two cents behind fails the command, which shows the row and the times', async () => {
  const server = ['--server', await testHive()];
  await cli.ok('export', ...STAR_TABLES, '--database', 'demo', ...server, '--location', scratchFolder());
  const item = 'transaction_id = (SELECT max(transaction_id) FROM demo.fact_transaction_item WHERE item_sequence = 2)';
  await cli.ok(
    'sql',
    `UPDATE demo.fact_transaction_item SET amount = amount + 0.02 WHERE item_sequence = 2 AND ${item}`,
  );

  const { code, stdout, stderr } = await cli.attempt(...QUERIES, '--engine', 'spark', ...server);
  expect(code).toBe(1);
  expect(stderr).toMatch(
    /^Apache Hive \(HiveServer2\) gives other rows than Spark for items-that-differ:\n {2}only in Spark: transaction_id=\d+ .*\n(.*only in.*\n)?$/,
  );
  expect(stdout).toMatch(/^query +at once +rows +Spark SQL ms +Apache Hive \(HiveServer2\) ms\n/);
});
