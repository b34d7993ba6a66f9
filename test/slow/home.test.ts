// Backing up a home and moving it to PostgreSQL, as the manual says.
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import Sqlite from 'libsql';
import * as tar from 'tar';
import { Records } from '../../records/records';
import { prepareCatalog } from '../../stack/catalog';
import { installPostgres } from '../../stack/install/postgres';
import { identify } from '../../stack/process';
import { writeServices } from '../../stack/state';
import { isAll } from '../support/all';
import { cliIn, ROOT, start } from '../support/cli';
import { ask, testPostgres } from '../support/postgres';
import { quietly, testSettings } from '../support/python';
import { beforeRemoval, scratchFolder } from '../support/scratch';
import { eventually } from '../support/waiting';

let [server, made] = ['', 0];
beforeAll(async () => void (server = await testPostgres()));

async function emptyDatabase() {
  await ask(server, `CREATE DATABASE home_${++made}`);
  const url = server.replace(/postgres$/, `home_${made}`);
  return { url, env: { HEADRACE_RECORDS_URL: url, HEADRACE_CATALOG_URL: url } };
}

describe("the first release's home", () => {
  async function releasedHome() {
    const folder = scratchFolder();
    const home = join(folder, '.headrace');
    mkdirSync(home);
    await tar.extract({ file: join(ROOT, 'test/released/stored/0.1.0.tgz'), cwd: folder });
    await prepareCatalog({ home, sparkWarehouse: '', catalogUrl: undefined, store: 'iceberg' });
    const edit = (file: string, sql: string) => {
      const database = new Sqlite(join(home, file));
      database.exec(sql);
      database.close();
    };
    edit('records.db', readFileSync(join(folder, 'records.sql'), 'utf8'));
    edit(
      'records.db',
      `WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 450)
      INSERT INTO claims SELECT 1000 + i, 'pool', 'Zoë "😀" \\', 'run ' || i, '', 0, 9007199254740993 FROM n`,
    );
    edit(
      'catalog.db',
      "INSERT INTO iceberg_tables VALUES ('headrace', 'default', 'orders', '/o/1.json', NULL, 'TABLE')",
    );
    const bytes = () => ['records.db', 'catalog.db'].map((file) => readFileSync(join(home, file)).toString('base64'));
    return { folder, home, edit, bytes };
  }

  test('is copied whole and left as it was, and a queue goes on behind its last claim', async () => {
    const [{ folder, home, bytes }, { url, env }] = [await releasedHome(), await emptyDatabase()];
    const before = bytes();
    expect(await cliIn(folder, env).ok('migrate')).toMatch(
      /^records.db: 4\d\d rows copied to .*\ncatalog.db: 1 row copied to /,
    );
    expect(await cliIn(folder, env).ok('migrate')).toMatch(/^records.db: 4\d\d rows found in /);
    expect(bytes()).toEqual(before);
    expect(readdirSync(home).filter((name) => name.startsWith('migrate'))).toEqual([]);

    expect(await ask(url, 'SELECT metadata_location FROM iceberg_tables')).toEqual([
      { metadata_location: '/o/1.json' },
    ]);
    expect(await ask(url, 'SELECT DISTINCT workflow_id, end_ms FROM headrace.claims')).toEqual([
      { workflow_id: 'Zoë "😀" \\', end_ms: '9007199254740993' },
    ]);
    const [moved, own] = [await Records.open(url), await Records.open(join(home, 'records.db'))];
    beforeRemoval(() => Promise.all([moved.close(), own.close()]));
    const loaded = await moved.loads.keysIn('stored_database.orders');
    expect([loaded.size, loaded]).toEqual([2, await own.loads.keysIn('stored_database.orders')]);
    expect(await moved.claims.enqueue({ resource: 'pool', workflowId: 'w', runId: 'new', part: '' })).toHaveLength(450);

    expect((await cliIn(folder).attempt('status')).stderr).toMatch(
      /^records.db was copied to .* Set HEADRACE_RECORDS_URL/,
    );
    expect((await cliIn(folder, env).attempt('status')).stderr).toBe('');
  });

  test('is not copied, not even in part, into a database that is in use, or while it is in use itself', async () => {
    const [{ folder, home, edit }, { url, env }] = [await releasedHome(), await emptyDatabase()];
    const refusal = async (given: NodeJS.ProcessEnv = env) => {
      const { code, stderr } = await cliIn(folder, given).attempt('migrate');
      return `${code} ${stderr}`;
    };
    expect(await refusal({})).toMatch(/^2 Say where to/);

    await prepareCatalog({ home, sparkWarehouse: '', catalogUrl: url, store: 'iceberg' });
    await ask(url, "INSERT INTO iceberg_tables VALUES ('headrace', 'default', 'orders', '/o/2.json', NULL, 'TABLE')");
    expect(await refusal()).toMatch(/^1 .*catalog.db cannot be copied .*iceberg_tables differs.* Nothing was copied/);
    await ask(url, 'TRUNCATE iceberg_tables');

    const blocker = ask(url, 'BEGIN; LOCK iceberg_tables; SELECT pg_sleep(600)').catch(() => undefined);
    const sleeping = "FROM pg_stat_activity WHERE wait_event = 'PgSleep'";
    await eventually(async () => (await ask(url, `SELECT ${sleeping}`)).length);
    const overtaken = refusal();
    await eventually(async () => (await ask(url, 'SELECT FROM pg_locks WHERE NOT granted')).length);
    edit('records.db', 'DELETE FROM claims WHERE id = 1001');
    await Promise.all([ask(url, `SELECT pg_cancel_backend(pid) ${sleeping}`), blocker]);
    expect(await overtaken).toMatch(/^1 .*records.db was written to meanwhile/);

    writeServices(home, { spark: { process: identify(process.pid), ports: {}, ready: true, kept: true, users: [] } });
    expect(await refusal()).toMatch(/^1 The stack is running. Stop it first/);
    expect(await ask(url, 'SELECT FROM headrace.loads')).toEqual([]);
    expect(existsSync(join(home, 'records.db.migrated'))).toBe(false);
  });
});

function project(): string {
  const folder = scratchFolder();
  cpSync(join(ROOT, 'test/released/project'), folder, { recursive: true });
  mkdirSync(join(folder, 'node_modules/.bin'), { recursive: true });
  symlinkSync(ROOT, join(folder, 'node_modules/headrace'));
  symlinkSync(join(ROOT, 'bin/headrace.js'), join(folder, 'node_modules/.bin/headrace'));
  return folder;
}

/** Runs the manual's block of commands that has these words. */
async function follow(words: string, folder: string, env: NodeJS.ProcessEnv = {}): Promise<void> {
  const blocks = [...readFileSync(join(ROOT, 'docs/operate/home.md'), 'utf8').matchAll(/```sh\n(.*?)```/gs)];
  const [, script] = blocks.find(([block]) => block.includes(words))!;
  const PATH = `${folder}/node_modules/.bin:${env.PATH ?? process.env.PATH}`;
  expect(await start('sh', ['-ec', script!], folder, { ...env, PATH }).ended).toMatchObject({ code: 0 });
}

const REPAIR = ['backfill', 'clean', '--start', '2024-01-01', '--end', '2024-01-02', '--only-missing', '--only-stale'];
const CLEANED = 'SELECT * FROM cleaned ORDER BY id';

/** Does the first day's work, has it backed up, and does the second day's. Returns the rows of both. */
async function workAround(cli: ReturnType<typeof cliIn>, backUp: () => Promise<void>) {
  await cli.ok('up', '--detach');
  await cli.ok('load', 'shops', 'shops.csv');
  await cli.ok('load', 'orders', 'orders.csv');
  await cli.ok('run', 'clean', '--date', '2024-01-01');
  await backUp();
  await cli.ok('up', '--detach');
  await cli.ok('load', 'orders', 'late-orders.csv');
  await cli.ok('run', 'clean', '--date', '2024-01-02');
  const whole = await cli.query(CLEANED);
  expect(new Set(whole.map(({ on_day }) => on_day)).size).toBe(2);
  return whole;
}

/** After a restore, the first day is there and the second is missing, and can be made up. */
async function expectWorkToGoOn(cli: ReturnType<typeof cliIn>, whole: { on_day: string }[]): Promise<void> {
  expect(await cli.query(CLEANED)).toEqual(whole.filter(({ on_day }) => on_day === '2024-01-01'));
  expect(await cli.ok(...REPAIR, '--dry-run')).toBe('2024-01-02\n');
  // The first is known to be loaded, and the second was loaded only after the backup.
  for (const file of ['orders.csv', 'late-orders.csv']) await cli.ok('load', 'orders', file);
  await cli.ok(...REPAIR);
  expect(await cli.query(CLEANED)).toEqual(whole);
  await cli.ok('down');
}

(isAll ? test : test.skip)(
  'a home is backed up, restored and moved to PostgreSQL, and work goes on where it was',
  async () => {
    const folder = project();
    const laptop = cliIn(folder);
    beforeRemoval(() => laptop.attempt('down'));

    const whole = await workAround(laptop, () => follow('tar -czf backup.tgz', folder));
    await follow('tar -xzf backup.tgz', folder);
    const note = (home: string) => readFileSync(join(folder, home, 'temporal.json'), 'utf8');
    expect(note('.headrace')).toBe(note('.headrace-before'));

    const production = cliIn(folder, (await emptyDatabase()).env);
    await production.ok('migrate');
    await production.ok('up', '--detach');
    expect(JSON.parse(await production.ok('runs', '--json'))).toHaveLength(1);
    await expectWorkToGoOn(production, whole);
  },
);

(isAll ? test : test.skip)(
  'records and a catalog in PostgreSQL are dumped, restored on another server, and work goes on where it was',
  async () => {
    const folder = project();
    const PATH = `${(await installPostgres(testSettings(), quietly)).path}:${process.env.PATH}`;
    const on = (url: string) => ({
      HEADRACE_RECORDS_URL: url,
      HEADRACE_CATALOG_URL: url,
      SPARK_WAREHOUSE: join(folder, 'warehouse'),
      PATH,
    });
    const [lost, spare] = [on((await emptyDatabase()).url), on(await testPostgres())];
    beforeRemoval(() => cliIn(folder).attempt('down'));

    const whole = await workAround(cliIn(folder, lost), () => follow('pg_dump', folder, lost));
    await follow('pg_restore', folder, spare);

    const restored = cliIn(folder, spare);
    await restored.ok('up', '--detach');
    await expectWorkToGoOn(restored, whole);
  },
);
