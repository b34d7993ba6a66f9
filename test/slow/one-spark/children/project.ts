// The config of a project whose tasks misbehave.
import { spawn } from 'node:child_process';
import { appendFileSync, existsSync, readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { defineConfig, files, long, pipeline, pool, string, table, type TaskContext } from 'headrace';

const once = { retry: { attempts: 1 } };
const single = (name: string, work: (run: TaskContext<object>) => unknown, options = {}) =>
  pipeline(name, once, (dag) => dag.task('work', {}, (_, run) => work(run), options));

const note = (file: string, line: unknown) => appendFileSync(file, `${line}\n`);
const forEver = () => sleep(1e9);
const spin = () => {
  while (Date.now() > 0);
};
async function until(file: string) {
  while (!existsSync(file)) await sleep(50);
}

/** One that leaves its group, and whose parent ends at once. */
const startDaemon = (file: string) =>
  spawn('sh', ['-c', `sleep 600 & echo $! >> ${file}`], { detached: true, stdio: 'ignore' });

const faults = [
  single('stray', async () => {
    void Promise.reject(new Error('nobody awaits this'));
    await sleep(1000);
  }),
  single('quits', () => process.exit(0)),
  single('throws-late', () => {
    setTimeout(() => JSON.parse(''), 10);
    return forEver();
  }),
  // eslint-disable-next-line @typescript-eslint/prefer-promise-reject-errors
  single('throws-object', () => Promise.reject({ code: 5 })),
  single('killed', () => process.kill(process.pid, 'SIGKILL')),
  single('spins', () => sleep(500).then(spin), { timeout: '4 seconds' }),
  single('deaf', forEver, { timeout: '1 second' }),
  single(
    'leaks-heap',
    () => {
      for (const kept: object[] = []; ;) kept.push(new Array(1000).fill(kept.length));
    },
    { memory: '64 MB' },
  ),
  single(
    'leaks-buffers',
    () => {
      for (const kept: Buffer[] = []; ;) kept.push(Buffer.alloc(1e6, 1));
    },
    { memory: '64 MB' },
  ),
  single('floods', () => {
    const lines = `${'x'.repeat(999)}\n`.repeat(1000);
    for (let megabytes = 0; megabytes < 1000; megabytes++) process.stdout.write(lines);
    console.log('the end');
  }),
];

const healthy = single('healthy', async (run) => {
  console.log(`I am ${run.id}`);
  note('arrived', run.id);
  await until('faults-are-over');
  return run.attempt;
});

const turns = pipeline('turns', once, (dag) => {
  const slot = pool('one', 1);
  const hog = () => {
    note('hogs', process.pid);
    startDaemon('hogs');
    spin();
  };
  dag.task('hog', {}, hog, { pool: slot, timeout: '1 second' });
  const isAlive = (pid: string) => existsSync(`/proc/${pid}`) && readFileSync(`/proc/${pid}/cmdline`).length > 0;
  const next = () => readFileSync('hogs', 'utf8').trim().split('\n').map(isAlive);
  dag.task('next', {}, next, { pool: slot, after: [dag.waitForFile('held', 'hogs', { every: '100 ms' })] });
});

const tidy = pipeline('tidy', once, (dag) => {
  const items = dag.task('list', {}, () => [0, 1, 2, 3, 4, 5]);
  dag.fanOut('work', items, async (item, { signal }) => {
    note('tidy-has-begun', '');
    await sleep(1e9, undefined, { signal }).catch(() => sleep(item * 100));
    note('tidied', item);
  });
});

/** A client that the first task makes, and whose one timer runs every task's callbacks. */
const callbacks: (() => void)[] = [];
let timer: NodeJS.Timeout | undefined;
const callBack = (callback: () => void) =>
  new Promise((resolve) => {
    timer ??= setInterval(() => callbacks.shift()?.(), 10);
    callbacks.push(() => resolve(callback()));
  });
const borrows = pipeline('borrows', once, (dag) => {
  const maker = dag.task('maker', {}, () => callBack(() => undefined));
  const talker = dag.task('talker', maker, (_, run) => {
    run.log.info('body', '' as never);
    return callBack(() => console.log('called back'));
  });
  dag.task('thrower', talker, () => callBack(() => JSON.parse('')));
});

const client = { calls: 0 };
const chain = pipeline('chain', {}, (dag) => {
  const first = dag.task('first', {}, () => ++client.calls);
  const items = dag.task('second', first, (calls) => [++client.calls - calls]);
  const pids = dag.fanOut('item', items, () => process.pid);
  const way = dag.branch('way', pids, ['apart', 'here'], () => (process.channel ? 'apart' : 'here'));
  dag.waitFor('look', () => process.ppid, { after: [way.apart] });
  dag.task('here', {}, () => (console.log('in the worker'), process.pid), { inWorker: true });
});

const talks = pipeline('talks', { retry: { attempts: 2, delay: '1 ms' } }, (dag) => {
  dag.task('work', {}, async (_, run) => {
    console.log(`attempt ${run.attempt} with ${process.env.BILLING_TOKEN}`);
    await until('heard');
    run.log.warn('nearly', { left: 1n });
    throw new Error(`no luck with ${process.env.BILLING_TOKEN}`);
  });
});

const edited = single('edited', () => 'as it was', { memory: '64 MB' });

const outlives = pipeline('outlives', once, (dag) => {
  dag.task('spin', {}, () => (startDaemon('daemons'), spin()));
  dag.exec('program', {}, () => ['sh', '-c', 'trap "" TERM; echo $$ >> daemons; sleep 600'], { usesSpark: false });
});

const sales = table('sales', { columns: { shop: string(), total: long() } });
const JOB = `
import os, sys
from pyspark.sql import SparkSession, functions as F
spark = SparkSession.builder.getOrCreate()
database = os.environ["HEADRACE_DATABASE"]
spark.table(f"{database}.sales").groupBy().agg(F.lit(sys.argv[1]).alias("shop"), F.sum("total").alias("total")).writeTo(f"{database}.sales").append()
print(spark.table(f"{database}.sales").count())
`;
const legacy = pipeline('legacy', once, (dag) => {
  const python = process.env.PYTHON ?? '';
  const job = dag.exec('job', {}, (_, run) => [python, '-c', JOB, run.interval.start.slice(0, 10)]);
  const rows = dag.transform('large', dag.read('read', sales, { after: [job] }), (all) =>
    all.filter((s) => s.total.gt(2)),
  );
  dag.task('collect', rows, async (large) => (await large.collect()).map(({ shop, total }) => `${shop} ${total}`));
});

const tally = pipeline('tally', once, (dag) => {
  const rows = dag.read('read', files('tally.csv', { columns: { count: long() } }));
  dag.task('add', rows, async (all) => String((await all.collect()).reduce((sum, { count }) => sum + count, 0n)));
});

const quitsHere = single('quits-here', () => process.exit(0), { inWorker: true });

export default defineConfig({
  pipelines: [...faults, healthy, turns, tidy, chain, talks, edited, outlives, legacy, tally, quitsHere, borrows],
});
