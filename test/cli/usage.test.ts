import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { cliIn } from '../support/cli';
import { scratchFile, scratchFolder } from '../support/scratch';

const run = ['run', 'user-activity'];

test.each([
  [[...run, '--date', '2024-02-30'], '"2024-02-30" is not a date'],
  [[...run, '--start', '20240102', '--end', '20240101'], 'is after the end'],
  [run, 'needs --date, or --start and --end'],
  [[...run, '--dat', '20240101'], "Unknown option '--dat'"],
  [[...run, '--date', '20240101', '--output-table', '../x'], 'cannot name a table'],
  [[...run, '--date', '20240101', '--conf', 'x'], '--conf takes key=value'],
  [['run', 'user-activty'], 'There is no pipeline "user-activty". Known: user-activity'],
  [['explain', 'user-activity', 'enrch'], 'has no step "enrch"'],
  [['backfill', 'user-activity', '--start', '1800-01-01', '--end', '2024-01-01'], 'more than 50,000 intervals'],
  [['backfill', 'user-activity', '--start', '2024-01-01', '--concurrency', '0'], 'must be a whole number'],
  [['demo', 'nothing'], 'There is no demo of "nothing"'],
  [['load', 'nowhere', 'a.csv'], 'No pipeline declares a table "nowhere"'],
  [['load', 'lookup_user', 'a.csv', '--map', 'usr=1'], '--map names "usr"'],
  [['sql', 'SELECT 1', '--format', 'xml'], 'table, csv, jsonl'],
  [['status', '--database', 'a b'], '--database must be'],
  [['worker', '--listen', 'everywhere'], '--listen takes a port'],
  [['spark', 'master'], 'Set HEADRACE_SPARK_TOKEN'],
  [['dashboard', '--listen', '0.0.0.0:8234'], 'set HEADRACE_DASHBOARD_TOKEN'],
  [['lineage', 'purchases.amount'], 'purchases has no column "amount"'],
  [['bank', 'queries', '--engine', 'spark,impala'], 'For an Impala of yours, give its address'],
  [['export', 't', '--server', 'hive2://127.0.0.1:1', '--location', 'my exports'], 'cannot have " "'],
  [['stauts'], "Unknown command 'stauts'"],
])('%j gets one line and status 2, and nothing starts', async (args, message) => {
  const folder = scratchFolder();
  const { code, stdout, stderr } = await cliIn(folder).attempt(...args);
  expect({ code, stdout, lines: stderr.trimEnd().split('\n') }).toEqual({
    code: 2,
    stdout: '',
    lines: [expect.stringContaining(message)],
  });
  expect(existsSync(join(folder, '.headrace'))).toBe(false);
});

test("a pipeline's help lists its parameters as flags", async () => {
  expect(await cliIn(scratchFolder()).ok(...run, '--help')).toMatch(
    /--events-table <text> +the table of events \(default: "user_events"\)/,
  );
});

test('a dry run prints just the names of the intervals', async () => {
  const range = ['--start', '20240227', '--end', '2024-03-01', '--dry-run', '--only-missing'];
  expect(await cliIn(scratchFolder()).ok('backfill', 'user-activity', ...range)).toBe(
    '2024-02-27\n2024-02-28\n2024-02-29\n2024-03-01\n',
  );
});

test('graph needs no server and no date', async () => {
  expect(await cliIn(scratchFolder()).ok('graph', 'user-activity', '--format', 'mermaid')).toContain('s0 --> s2');
});

test('with nothing running, status says so and down has nothing to do', async () => {
  const cli = cliIn(scratchFolder());
  expect(await cli.status()).toEqual({
    temporal: null,
    temporalUi: null,
    spark: null,
    dashboard: null,
    pids: { temporal: null, spark: null, worker: null },
  });
  expect(await cli.attempt('down')).toMatchObject({ code: 0, stderr: 'Nothing was running.\n' });
});

test("status shows an outside Spark's address without its token", async () => {
  const { spark } = await cliIn(scratchFolder(), { SPARK_REMOTE: 'sc://127.0.0.1:1/;token=secret' }).status();
  expect(spark).toBe('sc://127.0.0.1:1');
});

test('in-memory tables are not offered to another process', async () => {
  const refused = await cliIn(scratchFolder(), { SPARK_MODE: 'local' }).attempt('load', 'lookup_user', 'a.csv');
  expect(refused).toMatchObject({ code: 2, stderr: expect.stringContaining('tables live inside one process') });
});

test('the config lists pipelines in TypeScript, and a mistake in it is reported as such', async () => {
  const folder = scratchFolder();
  const config = (steps: string) => `
    import { defineConfig, pipeline, string, table, type Table } from 'headrace';
    const notes: Table = table('notes', { columns: { text: string() } });
    export default defineConfig({ pipelines: [pipeline('mine', { description: 'My own' }, (dag) => { ${steps} })] });`;

  scratchFile('headrace.config.ts', config("dag.read('a', notes);"), folder);
  expect(await cliIn(folder).ok('run', '--help')).toMatch(/mine +My own/);

  scratchFile('headrace.config.ts', config("dag.read('a', notes); dag.read('a', notes);"), folder);
  expect(await cliIn(folder).attempt('graph', 'mine')).toMatchObject({
    code: 2,
    stderr: 'headrace.config.ts did not load: In pipeline mine: Two steps are named "a". (at headrace.config.ts:4)\n',
  });
});
