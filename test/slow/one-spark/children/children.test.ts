// One real worker, whose children run the tasks of project.ts.
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Client } from '@temporalio/client';
import { long, string, table, writeDatasetToTable } from 'headrace';
import { testPlatform } from 'headrace/testing';
import { resultOf, startRun } from '../../../../client/runs';
import { Records } from '../../../../records/records';
import { temporalEnvironment } from '../../../../testing/connections';
import { testStack } from '../../../../testing/test-stack';
import { inBackground } from '../../../support/background';
import { cliIn, ROOT } from '../../../support/cli';
import { newNamespace } from '../../../support/namespace';
import { processesIn } from '../../../support/processes';
import { pythonWith } from '../../../support/python';
import { scratchFile, scratchFolder } from '../../../support/scratch';
import { eventually } from '../../../support/waiting';

const CONFIG = readFileSync(join(__dirname, 'project.ts'), 'utf8');
const folder = scratchFolder();
const linesOf = (file: string) =>
  existsSync(join(folder, file)) ? readFileSync(join(folder, file), 'utf8').split('\n').slice(0, -1) : [];
const values = ({ steps }) => Object.fromEntries(steps.map(({ name, value }) => [name, value]));

let client: Client;
let headrace: ReturnType<typeof cliIn>;
let worker: Awaited<ReturnType<typeof inBackground>>;

const start = (pipeline: string, input = {}) => startRun(client, { pipeline, intervalName: null }, input, 'headrace');
const run = async (pipeline: string, input = {}) => resultOf(await start(pipeline, input));

async function logOf(workflowId: string): Promise<string[]> {
  const records = await Records.open(join(folder, '.headrace/records.db'));
  const { runId } = (await records.runs.newestWithId(workflowId))!;
  const texts: string[] = [];
  for await (const { lines } of records.logs.read({ workflowId, runId })) texts.push(...lines.map(({ text }) => text));
  await records.close();
  return texts;
}

beforeAll(async () => {
  scratchFile('headrace.config.ts', CONFIG, folder);
  const namespace = await newNamespace();
  const env = {
    TEMPORAL_ADDRESS: testStack().temporal,
    TEMPORAL_NAMESPACE: namespace,
    SPARK_REMOTE: testStack().spark,
    PYTHON: await pythonWith('pyspark-client', '4.1.3'),
    BILLING_TOKEN: 'hunter2-hunter2',
  };
  client = new Client({ connection: (await temporalEnvironment()).connection, namespace });
  headrace = cliIn(folder, env);
  worker = await inBackground(/worker ready/, process.execPath, [join(ROOT, 'bin/headrace.js'), 'worker'], folder, env);
});

test("a run's steps share a warm child and its modules, unless they ask to stay in the worker", async () => {
  const handle = await start('chain');
  const { pid } = worker.child;
  expect(values(await resultOf(handle))).toMatchObject({ second: [1], way: ['apart'], look: pid, here: pid });
  expect(await logOf(handle.workflowId)).toEqual(['in the worker']);
});

test('beside 20 healthy runs, each fault fails its own attempt and says what happened', async () => {
  const healthy = await Promise.all(Array.from({ length: 20 }, () => start('healthy')));
  await eventually(() => linesOf('arrived').length === 20);
  const errors = {
    stray: 'a promise that nobody awaits was rejected: nobody awaits this',
    quits: 'it called process.exit(0).',
    'throws-late': 'nothing caught this error: Unexpected end of JSON input',
    'throws-object': 'it threw { code: 5 }, which is not an Error.',
    killed: 'its process was killed by SIGKILL',
    spins: 'it ran past its time-out.',
    deaf: 'it ran past its time-out.',
    'leaks-heap': 'it ran out of memory: its limit is 64 MB.',
    'leaks-buffers': 'it ran out of memory: its limit is 64 MB.',
  };
  const flood = await start('floods');
  const results = await Promise.all(Object.keys(errors).map((name) => run(name)));
  expect(results.map(({ error }) => error)).toEqual(
    Object.entries(errors).map(([name, error]) => expect.stringContaining(`${name}, step work: ${error}`)),
  );
  expect((await resultOf(flood)).status).toBe('done');

  scratchFile('faults-are-over', '', folder);
  for (const handle of healthy) {
    expect(values(await resultOf(handle))).toEqual({ work: 1 });
    const printed = (await logOf(handle.workflowId)).filter((line) => line.startsWith('I am'));
    expect(new Set(printed)).toEqual(new Set([`I am ${handle.workflowId}`]));
  }
  const flooded = await logOf(flood.workflowId);
  expect([flooded.join('').length < 5.2e6, flooded.at(-1)]).toEqual([true, 'the end']);
});

test('a time-out ends the code and what it spawned before the next step gets its slot', async () => {
  expect(values(await run('turns')).next).toEqual([false, false]);
});

test('cancelled tasks all get a moment to tidy up, also those that share a child', async () => {
  const handle = await start('tidy');
  await eventually(() => linesOf('tidy-has-begun').length === 6);
  await handle.cancel();
  expect((await resultOf(handle)).status).toBe('cancelled');
  expect(linesOf('tidied').sort().join('')).toBe('012345');
});

test("what happens in a shared client's callbacks is not lost with the task that made it", async () => {
  const handle = await start('borrows');
  expect((await resultOf(handle)).error).toBe(
    'borrows, step thrower: nothing caught this error: Unexpected end of JSON input',
  );
  expect((await logOf(handle.workflowId)).slice(0, 2)).toEqual(['body', 'called back']);
});

test('a project that can load only once runs its tasks in the worker, and says so', async () => {
  const own = scratchFolder();
  const config = `import { mkdirSync } from 'node:fs';
    import { pipeline } from 'headrace';
    mkdirSync('lock');
    export default { pipelines: [pipeline('sole', {}, (dag) => dag.task('work', {}, () => 1))] };`;
  scratchFile('headrace.config.ts', config, own);
  const ended = await cliIn(own, {
    TEMPORAL_ADDRESS: testStack().temporal,
    TEMPORAL_NAMESPACE: await newNamespace(),
  }).attempt('run', 'sole');
  expect(ended).toMatchObject({ code: 0, stderr: expect.stringMatching(/It runs in the worker.*EEXIST/) });
});

test('run and logs show output as it comes, by attempt and without secrets', async () => {
  const running = headrace.begin('run', 'talks', '--json');
  await eventually(() => running.output.stderr.includes('  work | attempt 1 with ***\n'));
  const id = /as (talks-\w+)/.exec(running.output.stderr)![1]!;
  const following = headrace.begin('logs', id, '--follow');
  await eventually(() => following.output.stdout.includes('work #1 | attempt 1 with ***\n'));
  scratchFile('heard', '', folder);

  const [{ code, stdout, stderr }, followed] = [await running.ended, await following.ended];
  expect([code, JSON.parse(stdout).error]).toEqual([1, 'talks, step work: no luck with ***']);
  expect(stderr).toContain('The last lines of work, attempt 2:\n  attempt 2 with ***\n  warn: nearly {"left":"1"}\n');
  expect(followed.stdout).toMatch(/#2 \| +at .*headrace\.config\.ts:\d+[^]*#2 \| failure: no luck with \*\*\*\n$/);
  expect(stderr + followed.stdout + worker.output.stderr).not.toContain('hunter2');

  const [first] = (await headrace.ok('logs', id, 'work', '--attempt', '2', '--json')).split('\n');
  expect(JSON.parse(first!)).toMatchObject({ step: 'work', attempt: 2, source: 'stdout', text: 'attempt 2 with ***' });
});

test('a PySpark script writes to the same tables, and a task in a child collects them', async () => {
  const sales = table('sales', { columns: { shop: string(), total: long() } });
  const platform = testPlatform({ store: 'iceberg' });
  const rows = platform.createDataset(sales.columns, [
    { shop: 'a', total: 1n },
    { shop: 'b', total: 2n },
  ]);
  await writeDatasetToTable(platform, rows, sales, { mode: 'replace' });
  const result = await run('legacy', { date: '2024-01-05', database: platform.database });
  expect([result.error, values(result)]).toMatchObject([undefined, { job: '3', collect: ['2024-01-05 3'] }]);
});

test("a task's file is looked through when a late line is unclean, and a bad value in it is named", async () => {
  const head = `count\n${'1000000000000000\n'.repeat(16_000)}`;
  scratchFile('tally.csv', `${head}"1,000,000"\n`, folder);
  expect((await run('tally')).steps[1]).toMatchObject({ value: '16000000000001000000' });
  scratchFile('tally.csv', `${head}many\n`, folder);
  expect((await run('tally')).error).toMatch(/tally\.csv.*16,?002.*"many"/);
});

test("a task that ends the command's own worker does not pass for success", async () => {
  const alone = cliIn(folder, { TEMPORAL_ADDRESS: testStack().temporal, TEMPORAL_NAMESPACE: await newNamespace() });
  expect(await alone.attempt('run', 'quits-here')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('process.exit(0)'),
  });
});

test("a new child runs the worker's code, whatever has become of the files", async () => {
  scratchFile('headrace.config.ts', 'half an edit(', folder);
  expect(values(await run('edited'))).toEqual({ work: 'as it was' });
  scratchFile('headrace.config.ts', CONFIG, folder);
});

test('nothing outlives a worker that is killed, and a command that waits says that there is none', async () => {
  const waiting = headrace.begin('run', 'outlives');
  await eventually(() => linesOf('daemons').length === 2);
  worker.child.kill('SIGKILL');
  await eventually(() => waiting.output.stderr.includes('No worker is polling the queue headrace'));
  waiting.child.kill('SIGKILL');
  await expect(eventually(() => processesIn(folder).length === 0)).resolves.toBe(true);
});
