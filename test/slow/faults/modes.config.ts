// The pipelines of the fault test, as its workers load them.
import { randomUUID } from 'node:crypto';
import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import {
  type Dag,
  day,
  defineConfig,
  inRange,
  int,
  maintenance,
  pipeline,
  quarantine,
  string,
  table,
  unique,
} from 'headrace';
import { dateOf, type Mode, newRows } from './model';
import { postgresPipelines } from './postgres.config';

const columns = { id: string(), value: int(), day: int() };
export const source = table('source', { columns, partitionedBy: day('day') });

/** Faults come every few seconds for as long as the test lasts, which the default of ten attempts is not made for. */
const retry = { attempts: 200, delay: '500 ms', maxDelay: '2 seconds' } as const;

// Several files to a write, so that a part of one could be seen.
const good = (dag: Dag<object>) =>
  dag.transform('spread', dag.read('read', source, { checks: [quarantine(inRange('value', { min: 0 }))] }), (rows) =>
    rows.repartition(2),
  );

const MODES = {
  interval: (dag) => dag.write('write', good(dag), source.named('interval'), { checks: [unique('id')] }),
  replace: (dag) => dag.write('write', good(dag), table('replace', { columns }), { mode: 'replace' }),
  append: (dag) => dag.write('write', good(dag), table('append', { columns }), { mode: 'append' }),
  merge: (dag) => dag.write('write', good(dag), table('merge', { columns }), { mode: { merge: ['id'] } }),
  watermark(dag) {
    const feed = table('feed', { columns });
    const fed = dag.write('feed', good(dag), feed, { mode: 'append' });
    const news = dag.read('follow', feed, { window: { watermark: 'day', overlap: 2 }, after: [fed] });
    return dag.write('write', news, table('watermark', { columns }), { mode: 'append' });
  },
  extract(dag) {
    const fetched = dag.extract('fetch', {}, (_, run) => fetchRows(run.cursor, run.interval.end), {
      columns,
      cursor: 'day',
    });
    return dag.write('write', fetched, table('extract', { columns }), { mode: 'append' });
  },
  together(dag) {
    const rows = good(dag);
    dag.write('first', rows, source.named('together_first'));
    return dag.write('second', rows, source.named('together_second'), { checks: [inRange('value', { max: 2 })] });
  },
  promoted(dag) {
    const rows = good(dag);
    dag.write('days', rows, source.named('promoted_days'), { checks: [unique('id')] });
    return dag.write('log', rows, table('promoted_log', { columns }), { mode: 'append' });
  },
} satisfies Record<Mode, (dag: Dag<object>) => unknown>;

/** As an API would give them: those after the cursor, slowly, in pages. The file tells the test whom it may kill. */
async function* fetchRows(cursor: number | undefined, end: string) {
  const busy = join(process.env.CHILDREN_FOLDER!, String(process.pid));
  for (let day = 0; dateOf(day) < Number(end.slice(0, 10).replaceAll('-', '')); day++) {
    if (dateOf(day) <= (cursor ?? 0)) continue;
    yield newRows(day).slice(0, 4);
    writeFileSync(busy, '');
    await sleep(300);
    rmSync(busy, { force: true });
    yield newRows(day).slice(4);
  }
}

// What keeps a commit from being made twice is that every attempt publishes the same id. This gives each its own.
if (process.env.FORGET_WRITE_IDS) {
  const store = join(__dirname, '../../../dist/sparkutils/stores/iceberg');
  const [publishing, { stage }] = [module.require(`${store}/publish`), module.require(`${store}/stage`)];
  const { scanAppended } = module.require(`${store}/store`).icebergStore();
  const { publish } = publishing;
  publishing.publish = async (engine, staged) => {
    if (staged.change.kind !== 'append') return publish(engine, staged);
    // An empty day is harmless to repeat, so it must offer no commit to spend the faults on.
    if (staged.rows === 0) return staged.base;
    const write = { ...staged, id: randomUUID() };
    return publish(engine, { ...write, ...(await stage(engine, write, scanAppended(staged.table, staged))) });
  };
}

export default defineConfig({
  pipelines: [
    ...Object.entries(MODES).map(([name, define]) =>
      pipeline(name, { retry, ...(name === 'together' && { publish: 'together' }) }, define),
    ),
    ...(process.env.APPLICATION_URL ? postgresPipelines(process.env.APPLICATION_URL, retry) : []),
    maintenance({ keep: '2 minutes', retry }),
  ],
});
