// Looking after a slot from the command line.
import { randomBytes } from 'node:crypto';
import { join } from 'node:path';
import { isAll } from '../../../support/all';
import { inBackground } from '../../../support/background';
import { cliIn, ROOT } from '../../../support/cli';
import { ask, testPostgres } from '../../../support/postgres';
import { testStackEnv, writeProject } from '../../../support/project';
import { eventually } from '../../../support/waiting';

const CONFIG = `
import { int, pipeline, table } from 'headrace';
const orders = table('orders', { columns: { id: int() } });
export default { pipelines: [pipeline('copy', {}, (dag) => {
  dag.replicate('copy', { url: process.env.SHOP_URL, slot: 'shop', maxLagMb: 1 }, { orders });
})] };`;

/** Some 4 MB of the log, none of it about `orders`. */
const NOISE = "INSERT INTO noise SELECT repeat('x', 1000) FROM generate_series(1, 4000)";

async function projectOn(settings = {}) {
  const url = await testPostgres(settings);
  await ask(url, 'CREATE TABLE orders (id int PRIMARY KEY); CREATE TABLE noise (filler text)');
  const folder = writeProject({ 'headrace.config.ts': CONFIG });
  const env = { ...(await testStackEnv()), SHOP_URL: url, HEADRACE_DATABASE: `test_${randomBytes(5).toString('hex')}` };
  return { url, folder, env, cli: cliIn(folder, env) };
}

test('doctor says what the server lacks', async () => {
  const { cli } = await projectOn({ wal_level: 'replica', max_replication_slots: '0' });
  const { code, stdout } = await cli.attempt('doctor');
  expect(code).toBe(1);
  expect(stdout).toMatch(/failed +PostgreSQL .*\n.*ALTER SYSTEM SET wal_level = logical.*\n.*no free replication slot/);
});

test('a slot that lags is a metric and a warning, and a command drops it', async () => {
  const { url, folder, env, cli } = await projectOn();
  await cli.ok('run', 'copy');
  await ask(url, NOISE);
  expect(JSON.parse(await cli.ok('slot', 'list', '--json'))).toMatchObject([
    { name: 'shop', pipeline: 'copy', problem: null },
  ]);

  const args = [join(ROOT, 'bin/headrace.js'), 'worker', '--listen', '0'];
  const worker = await inBackground(/"monitor":"(.*?)"/, process.execPath, args, folder, env);
  const metrics = await (await fetch(`${worker.found[1]}/metrics`)).text();
  expect(Number(/^headrace_slot_lag_bytes\{slot="shop".*\} (\d+)$/m.exec(metrics)?.[1])).toBeGreaterThan(4e6);
  const said = () => worker.output.stdout + worker.output.stderr;
  await eventually(() => /The slot shop keeps [\d.]+ MB of the log/.test(said()));
  expect(metrics + said()).not.toContain(new URL(url).password);

  expect(await cli.ok('slot', 'drop', 'shop')).toContain('Dropped the slot and the publication shop.');
  expect(await ask(url, 'SELECT 1 FROM pg_replication_slots UNION SELECT 1 FROM pg_publication')).toEqual([]);
});

if (isAll) {
  test('a run frees the log that it has read, and a slot that the server has given up is made again', async () => {
    const { url, cli } = await projectOn({
      max_slot_wal_keep_size: '32MB',
      max_wal_size: '64MB',
      min_wal_size: '32MB',
    });
    const slots = async () => JSON.parse(await cli.ok('slot', 'list', '--json'));
    await cli.ok('run', 'copy');
    for (const sql of [NOISE, 'CHECKPOINT', NOISE, 'CHECKPOINT']) await ask(url, sql);
    expect(await cli.ok('run', 'copy')).toContain('The slot shop keeps');
    expect((await slots())[0].lagBytes).toBeLessThan(2 ** 20);

    for (let id = 1; id <= 6; id++) await ask(url, `INSERT INTO orders VALUES (${id}); SELECT pg_switch_wal()`);
    await ask(url, 'CHECKPOINT');
    expect((await slots())[0].problem).toContain('has stopped keeping the log');
    expect(await cli.ok('run', 'copy')).toContain('has changes that the slot no longer keeps');
    expect(await cli.query('SELECT count(*) AS orders FROM orders')).toEqual([{ orders: 6 }]);
  });
}
