// Workers that share nothing but a Hive Metastore. Each has its own Spark, since within one Iceberg takes turns by itself.
import { SPARK_OPTIONS } from '../../../testing/test-stack';
import { cliIn } from '../../support/cli';
import { writeProject } from '../../support/project';
import { startProxy } from '../../support/proxy';
import { beforeRemoval, scratchFolder } from '../../support/scratch';
import { startMetastore } from './metastore-server';

const CONFIG = `
import { daily, pipeline, string, table } from 'headrace';

const marks = table(process.env.TABLE ?? 'marks', { columns: { who: string(), day: string() } });
const mark = pipeline('mark', { schedule: daily('00:00', { paused: true }) }, (dag) => {
  const query = "SELECT '" + process.env.WHO + "' AS who, substring(CAST(:start AS STRING), 1, 10) AS day";
  const rows = dag.sql('rows', {}, query, { columns: marks.columns });
  dag.write('write', rows, marks, { mode: 'append' });
});
export default { pipelines: [mark], sparkMemory: '1g', spark: ${JSON.stringify(SPARK_OPTIONS)} };`;

const LOCK_LIFE_S = 45;
const warehouse = scratchFolder();
let port: number;

beforeAll(async () => {
  ({ port } = await startMetastore('4.0.0', {
    'metastore.housekeeping.threads.on': 'true',
    'metastore.txn.timeout': `${LOCK_LIFE_S}s`,
    'metastore.acid.housekeeper.interval': '2s',
  }));
});

/** A home of its own, which reaches the metastore through a proxy. */
async function homeOf(who: string, env = {}) {
  const proxy = await startProxy(port);
  const cli = cliIn(writeProject({ 'headrace.config.ts': CONFIG }), {
    HEADRACE_CATALOG_URL: `thrift://127.0.0.1:${proxy.port}`,
    SPARK_WAREHOUSE: warehouse,
    WHO: who,
    ...env,
  });
  beforeRemoval(() => cli.ok('down').finally(() => proxy.close()));
  return { ...cli, proxy };
}

describe('two workers on one Iceberg table', () => {
  type Home = Awaited<ReturnType<typeof homeOf>>;
  let [ada, bob] = [] as unknown as [Home, Home];
  const markedIn = (month: string) =>
    bob.query(`SELECT who, day FROM marks WHERE day LIKE '${month}-%' ORDER BY who, day`);

  beforeAll(async () => {
    [ada, bob] = [await homeOf('ada'), await homeOf('bob')];
    for (const home of [ada, bob]) await home.ok('up', '--detach');
  });
  afterAll(() => Promise.all([ada.ok('down'), bob.ok('down')]));

  test('both create it and commit to it at once, and every row is there once', async () => {
    const days = ['01', '02', '03', '04', '05', '06'].map((day) => `2024-01-${day}`);
    const range = ['--start', days[0]!, '--end', days.at(-1)!];
    await Promise.all([ada, bob].map((home) => home.ok('backfill', 'mark', ...range)));
    expect(await markedIn('2024-01')).toEqual(['ada', 'bob'].flatMap((who) => days.map((day) => ({ who, day }))));
  });

  test('one waits for the lock of the other, until the metastore drops it because that Spark was killed', async () => {
    const holdsLock = ada.proxy.hold('request', 'alter_table');
    const run = ada.begin('run', 'mark', '--date', '2024-02-01');
    await holdsLock;
    const asksAgain = bob.proxy.hold('request', 'check_lock').then((letGo) => letGo());
    process.kill((await ada.status()).pids.spark, 'SIGKILL');
    ada.proxy.cut();

    await Promise.all([asksAgain, bob.ok('run', 'mark', '--date', '2024-02-01'), ada.ok('up', '--detach')]);
    expect(await run.ended).toMatchObject({ code: 0 });
    expect(await markedIn('2024-02')).toEqual(['ada', 'bob'].map((who) => ({ who, day: '2024-02-01' })));
  });
});

test('a Delta table that one home writes is found by another', async () => {
  const env = { HEADRACE_STORE: 'delta', TABLE: 'delta_marks' };
  await (await homeOf('ada', env)).ok('run', 'mark', '--date', '2024-03-01');
  expect(await (await homeOf('bob', env)).query('SELECT * FROM delta_marks')).toEqual([
    { who: 'ada', day: '2024-03-01' },
  ]);
});
