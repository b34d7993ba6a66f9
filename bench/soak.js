// Runs a small pipeline for many days on one stack, and prints what Spark and the worker hold as it goes.
// It needs Linux and a JDK's jcmd. Usage: node bench/soak.js [runs]
const { execFileSync } = require('node:child_process');
const { readdirSync, readFileSync, writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { withProject } = require('./support/project.js');

const RUNS = Number(process.argv[2] ?? 1000);
const STRETCH = Math.ceil(RUNS / 10);

const dayOf = (index) => new Date(Date.UTC(2020, 0, 1 + index)).toISOString().slice(0, 10);

const CONFIG = `
  import { writeFileSync } from 'node:fs';
  import { setFlagsFromString } from 'node:v8';
  import { runInNewContext } from 'node:vm';
  import { day, defineConfig, fn, inRange, int, long, pipeline, string, table, unique } from 'headrace';
  const visits = table('visits', { columns: { who: string(), day: int() }, partitionedBy: day('day') });
  const counts = table('counts', { columns: { ...visits.columns, visits: long() }, partitionedBy: day('day') });
  const count = pipeline('count', {}, (dag) => {
    const counted = dag.transform('count', dag.read('read', visits), (rows) =>
      rows.groupBy('who', 'day').agg(() => ({ visits: fn.count() })));
    dag.write('write', counted, counts, { checks: [unique('who', 'day'), inRange('visits', { min: 1 })] });
  });
  process.on('SIGUSR2', () => {
    setFlagsFromString('--expose-gc');
    runInNewContext('gc')();
    writeFileSync('worker-heap', String(Math.round(process.memoryUsage().heapUsed / 2 ** 20)));
  });
  export default defineConfig({ pipelines: [count] });`;

function held(pid) {
  const status = readFileSync(`/proc/${pid}/status`, 'utf8');
  const field = (name) => Number(new RegExp(`${name}:\\s+(\\d+)`).exec(status)[1]);
  return [readdirSync(`/proc/${pid}/fd`).length, field('Threads'), Math.round(field('VmRSS') / 1024)];
}

/** Java and Node take memory whether they need it or not, so what counts is the heap after a collection. */
function sparkHeapMb(pid) {
  const jcmd = (command) => execFileSync('jcmd', [String(pid), command], { encoding: 'utf8' });
  jcmd('GC.run');
  const generations = [...jcmd('GC.heap_info').matchAll(/total \d+K, used (\d+)K/g)];
  return Math.round(generations.reduce((kb, [, used]) => kb + Number(used), 0) / 1024);
}

function workerHeapMb(pid, folder) {
  process.kill(pid, 'SIGUSR2');
  execFileSync('sleep', ['2']);
  return readFileSync(join(folder, 'worker-heap'), 'utf8');
}

async function soak({ folder, headrace, up }) {
  const visits = Array.from(
    { length: RUNS * 20 },
    (_, n) => `u${n % 7},${dayOf(Math.floor(n / 20)).replaceAll('-', '')}`,
  );
  writeFileSync(join(folder, 'visits.csv'), ['who,day', ...visits].join('\n'));
  const { pids } = await up();
  await headrace('load', 'visits', 'visits.csv');

  console.log(
    'runs\tseconds\tSpark: files\tthreads\tresident MB\theap MB\tworker: files\tthreads\tresident MB\theap MB',
  );
  for (let done = 0; done < RUNS;) {
    const [first, started] = [done, Date.now()];
    done = Math.min(RUNS, done + STRETCH);
    await headrace('backfill', 'count', '--start', dayOf(first), '--end', dayOf(done - 1), '--batch', '1');
    const seconds = Math.round((Date.now() - started) / 1000);
    console.log(
      [
        done,
        seconds,
        ...held(pids.spark),
        sparkHeapMb(pids.spark),
        ...held(pids.worker),
        workerHeapMb(pids.worker, folder),
      ].join('\t'),
    );
  }
}

void withProject(soak, CONFIG);
