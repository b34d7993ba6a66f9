// A home of each release must open whole. Never change or remove one.
// To store a release's: HEADRACE_RECORD_HOME=<its built folder> npx jest released/home
import { cpSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { SparkPlatform } from 'headrace';
import { testPlatform } from 'headrace/testing';
import Sqlite from 'libsql';
import * as tar from 'tar';
import { locationOf } from '../../sparkutils/stores/catalog';
import { testStack } from '../../testing/test-stack';
import { cliIn, start } from '../support/cli';
import { scratchFolder } from '../support/scratch';
import { relocate } from './relocation';

const [STORED, PROJECT] = [join(__dirname, 'stored'), join(__dirname, 'project')];

/** What stands for the database's name and the tables' place in a stored home. */
const [DATABASE, WAREHOUSE] = ['stored_database', '/stored-warehouse'];

const days = ['--start', '2024-01-01', '--end', '2024-01-04'];

function emptyHome() {
  const [platform, home] = [testPlatform({ store: 'iceberg' }), scratchFolder()];
  const { spark: SPARK_REMOTE, temporal: TEMPORAL_ADDRESS } = testStack();
  const env = { SPARK_REMOTE, TEMPORAL_ADDRESS, HEADRACE_HOME: home, HEADRACE_DATABASE: platform.database };
  return { platform, home, env };
}

/** Leaves the first day done, the second stale, the third done with no rows, and the fourth missing. */
async function record(release: string): Promise<void> {
  const [{ platform, home, env }, stored] = [emptyHome(), scratchFolder()];
  for (const words of [
    ['load', 'shops', 'shops.csv'],
    ['load', 'orders', 'orders.csv'],
    ['run', 'clean', '--start', '2024-01-01', '--end', '2024-01-03'],
    ['load', 'orders', 'late-orders.csv'],
    ['load', 'shops', 'new-shops.csv'],
  ]) {
    const ended = await start(process.execPath, [join(release, 'bin/headrace.js'), ...words], PROJECT, env).ended;
    expect(ended).toMatchObject({ code: 0 });
  }
  const unnamed = (text: string) => text.replaceAll(platform.database, DATABASE).replaceAll(`${PROJECT}/`, '');
  writeFileSync(join(stored, 'records.sql'), unnamed(dump(new Sqlite(join(home, 'records.db')))));
  for (const table of await platform.store.tablesIn(platform.engine, platform.database)) {
    const [name, from] = [table.split('.')[1]!, await locationOf(platform.engine, table)];
    const folder = join(stored, 'tables', name);
    cpSync(from.replace(/^file:/, ''), folder, { recursive: true, filter: (path) => !path.endsWith('.crc') });
    relocate(folder, from, `${WAREHOUSE}/${name}`);
  }
  const { version } = JSON.parse(readFileSync(join(release, 'package.json'), 'utf8'));
  await tar.create({ file: join(STORED, `${version}.tgz`), cwd: stored, gzip: true, portable: true }, ['.']);
}

function dump(records: Sqlite.Database): string {
  const all = (query: string) => records.prepare(query).all() as Record<string, string>[];
  const statements = all("SELECT type, name, sql FROM sqlite_master WHERE name NOT LIKE 'sqlite%'").flatMap((made) => {
    if (made.type !== 'table') return made.sql;
    const values = all(`PRAGMA table_info(${made.name})`).map(({ name }) => `quote("${name}")`);
    const rows = all(`SELECT ${values.join(" || ', ' || ")} AS row FROM ${made.name}`);
    return [made.sql, ...rows.map(({ row }) => `INSERT INTO ${made.name} VALUES (${row})`)];
  });
  return `${statements.join(';\n')};\n`;
}

const restored: SparkPlatform[] = [];

// Their files are about to be removed, and a table with none would trip up other tests of this catalog.
afterEach(async () => {
  for (const { store, engine, database } of restored.splice(0)) {
    for (const table of await store.tablesIn(engine, database)) {
      await engine.sql('DROP TABLE IDENTIFIER(:table)', { table });
    }
  }
});

async function restore(archive: string) {
  const { platform, home, env } = emptyHome();
  restored.push(platform);
  await tar.extract({ file: join(STORED, archive), cwd: home });
  const records = new Sqlite(join(home, 'records.db'));
  records.exec(readFileSync(join(home, 'records.sql'), 'utf8').replaceAll(DATABASE, platform.database));
  records.close();
  await platform.store.openForSql(platform.engine, platform.database);
  for (const name of readdirSync(join(home, 'tables'))) {
    const folder = join(home, 'tables', name);
    relocate(folder, `${WAREHOUSE}/${name}`, folder);
    const versions = readdirSync(join(folder, 'metadata')).filter((file) => file.endsWith('.json'));
    const file = join(folder, 'metadata', versions.sort().at(-1)!);
    await platform.engine.sql('CALL system.register_table(:table, :file)', { table: platform.qualify(name), file });
  }
  return { platform, headrace: cliIn(PROJECT, env) };
}

const release = process.env.HEADRACE_RECORD_HOME;
if (release !== undefined) test('stores a home', () => record(release), 600_000);

for (const archive of readdirSync(STORED).filter((name) => name.endsWith('.tgz'))) {
  test(`in the home ${archive}, just what was stale or missing is, and it can be run`, async () => {
    const { platform, headrace } = await restore(archive);
    const repair = ['backfill', 'clean', ...days, '--only-stale', '--only-missing'];
    expect(await headrace.ok(...repair, '--dry-run')).toBe('2024-01-02\n2024-01-04\n');

    // It knows the file, or the second day would get its late order twice.
    await headrace.ok('load', 'orders', 'late-orders.csv');
    await headrace.ok('run', 'clean', '--date', '2024-01-02');
    await expect(platform.sql('SELECT id FROM cleaned')).toHaveRows([{ id: 'o1' }, { id: 'o3' }, { id: 'o5' }]);
  });
}
