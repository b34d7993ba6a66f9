// Behind a real PgBouncer in transaction mode, where no two transactions need have the same session.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync } from 'node:fs';
import { int, pipeline, readTableAsDataFrame, stagingFolder, string, table, writeDataFrameToTable } from 'headrace';
import { runPipeline, testPlatform } from 'headrace/testing';
import { migrationsFor } from '../../../../records/migrations';
import { Records } from '../../../../records/records';
import { connect } from '../../../../sparkutils/sources/postgres/client';
import { requirePostgresUrl } from '../../../../sparkutils/sources/postgres/url';
import { choosePort } from '../../../../stack/ports';
import { recordsContract } from '../../../records/records-contract';
import { isAll } from '../../../support/all';
import { ask, testPostgres } from '../../../support/postgres';
import { beforeRemoval, scratchFile, scratchFolder } from '../../../support/scratch';
import { eventually } from '../../../support/waiting';
import { catalogOf } from '../../catalogs/catalog';
import { withRuns } from './application';

const NOBODY = { uid: 65_534, gid: 65_534 };

/** The address of that database through a PgBouncer that takes its sessions in turn. */
async function behindPgBouncer(direct: string, setting = '') {
  const [url, port, folder] = [new URL(direct), await choosePort(0), scratchFolder()];
  chmodSync(folder, 0o755);
  const config = `
[databases]
postgres = host=${url.hostname} port=${url.port}
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = ${port}
unix_socket_dir =
auth_type = md5
auth_file = ${scratchFile('users', `"postgres" "${url.password}"`, folder)}
pool_mode = transaction
default_pool_size = 3
server_round_robin = 1
${setting}`;
  const server = spawn('pgbouncer', [scratchFile('pgbouncer.ini', config, folder)], {
    // It refuses to run as root.
    ...(process.getuid?.() === 0 && NOBODY),
    env: { PATH: `${process.env.PATH}:/usr/sbin` },
  });
  await once(server, 'spawn');
  beforeRemoval(() => server.kill() && once(server, 'exit'));
  let log = '';
  server.stderr.on('data', (text) => (log += String(text)));
  await eventually(() => log.includes('process up') || server.exitCode !== null);
  expect(log).toContain('process up');

  url.port = String(port);
  await Promise.all([1, 2, 3].map(() => ask(url.href, 'SELECT pg_sleep(0.2)')));
  return { url: url.href, log: () => log };
}

(isAll ? describe : describe.skip)('behind PgBouncer', () => {
  let [direct, pooled] = ['', ''];

  beforeAll(async () => {
    direct = await testPostgres();
    pooled = (await behindPgBouncer(direct)).url;
  });

  const emptyRecords = async () => {
    await ask(direct, 'DROP SCHEMA IF EXISTS headrace CASCADE');
    return pooled;
  };
  const locks = () => ask(direct, "SELECT objid FROM pg_locks WHERE locktype = 'advisory'");

  describe('the records', () => recordsContract(emptyRecords));

  test('workers that start at once migrate the records once, and leave no lock behind', async () => {
    const url = await emptyRecords();
    const workers = await Promise.all(Array.from({ length: 8 }, () => Records.open(url)));
    await Promise.all(workers.map((records) => records.close()));

    const applied = await ask(direct, 'SELECT name FROM headrace.kysely_migration ORDER BY 1');
    expect(applied.map(({ name }) => name)).toEqual(Object.keys(migrationsFor('postgres')));
    expect(await locks()).toEqual([]);
  });

  test('a migration that fails says why, changes nothing and keeps nobody out', async () => {
    const url = await emptyRecords();
    await ask(direct, 'CREATE SCHEMA headrace; CREATE TABLE headrace.logs ()');
    await expect(Records.open(url)).rejects.toThrow('relation "logs" already exists');
    expect(await ask(direct, "SELECT tablename FROM pg_tables WHERE schemaname = 'headrace'")).toEqual([
      { tablename: 'logs' },
    ]);

    await ask(direct, 'DROP TABLE headrace.logs');
    await (await Records.open(url)).close();
    expect(await locks()).toEqual([]);
  });

  test('the catalog takes writes at once, and goes on after its idle connections are dropped', async () => {
    const bouncer = await behindPgBouncer(direct, 'client_idle_timeout = 3');
    const platform = (await catalogOf({ catalogUrl: bouncer.url }))();
    const add = async (n: number) =>
      writeDataFrameToTable(platform, await platform.sql(`SELECT ${n} AS n`), 'numbers', { mode: 'append' });
    await add(0);
    await Promise.all([1, 2, 3].map(add));

    const count = (words: string) => bouncer.log().split(words).length;
    await eventually(() => count('login attempt') === count('closing because'));
    expect(bouncer.log()).toContain('closing because: client_idle_timeout');
    await add(4);
    await expect(readTableAsDataFrame(platform, 'numbers')).toHaveRows([0, 1, 2, 3, 4].map((n) => ({ n })));
  });

  test('a table is replicated from the log, and written back', async () => {
    const stock = table('stock', { columns: { id: int() } });
    await ask(direct, 'CREATE TABLE stock (id int PRIMARY KEY); INSERT INTO stock VALUES (1), (2)');
    await withRuns(
      (dag) => {
        const rows = dag.replicate('copy', { url: pooled, slot: 'pooled' }, stock);
        dag.writePostgres('serve', rows, { url: pooled, table: 'served' }, { mode: { merge: ['id'] } });
      },
      async (run, rowsOf) => {
        await run();
        await ask(direct, 'UPDATE stock SET id = 3 WHERE id = 1');
        expect((await run()).said).toContain('stock: 1 insert, 1 delete.');
        expect(await rowsOf('stock')).toEqual([{ id: 2 }, { id: 3 }]);
      },
    );
    expect(await ask(direct, 'SELECT id FROM served ORDER BY id')).toEqual([{ id: 1 }, { id: 2 }, { id: 3 }]);
    expect(await locks()).toEqual([]);
  });

  describe('a capture', () => {
    const people = table('people', { columns: { id: int(), name: string() } });

    function copier(url: string, name: string) {
      const [platform, folder] = [testPlatform({ store: 'iceberg' }), stagingFolder(scratchFolder(), people)];
      const copy = pipeline('copy', {}, (dag) => {
        const captured = dag.capture('capture', { url, table: name, watermark: 'id', splitBy: 'id' }, folder);
        const staged = dag.readStaging('read', folder, { after: [captured] });
        const newest = dag.transform('pick', staged, (rows) => rows.latestBy(['id'], ['staged_at']).drop('staged_at'));
        dag.write('write', newest, people, { mode: { merge: ['id'] } });
      });
      return async () => (await runPipeline(copy, { platform })).read(people);
    }

    beforeAll(() =>
      ask(
        direct,
        `CREATE SCHEMA other;
        CREATE TABLE other.people AS SELECT id, 'other' AS name FROM generate_series(1, 110000) id;
        CREATE TABLE people AS SELECT 1 AS id, 'public' AS name`,
      ),
    );

    test('reads in many fetches over several connections, and then what is new', async () => {
      const copy = copier(pooled, 'other.people');
      expect(await (await copy()).count()).toBe(110_000);
      await ask(direct, "INSERT INTO other.people VALUES (110001, 'new')");
      expect(await (await copy()).count()).toBe(110_001);
    });

    test.each(['', 'ignore_startup_parameters = search_path'])(
      'never reads the wrong schema, where currentSchema does not get through: %s',
      async (setting) => {
        const url = `${(await behindPgBouncer(direct, setting)).url}?currentSchema=other`;
        await expect(copier(url, 'people')()).rejects.toThrow(/search_path.*Behind a pooler/);
        await expect(connect(requirePostgresUrl(url))).rejects.toThrow('search_path');
      },
    );
  });
});
