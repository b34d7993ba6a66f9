// A pipeline for each write mode, as the workers of the fault test load them.
import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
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

const columns = { id: string(), value: int(), day: int() };
export const source = table('source', { columns, partitionedBy: day('day') });

/** Faults come every few seconds for as long as the test lasts, which the default of ten attempts is not made for. */
const retry = { attempts: 200, delay: '500 ms', maxDelay: '2 seconds' } as const;

// Several files to a write, so that a part of one could be seen.
const good = (dag: Dag<object>) =>
  dag.transform('spread', dag.read('read', source, { checks: [quarantine(inRange('value', { min: 0 }))] }), (rows) =>
    rows.repartition(2),
  );

export const MODES = {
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
} satisfies Record<string, (dag: Dag<object>) => unknown>;

// What keeps a commit from being made twice is that every attempt publishes the same id. This gives each its own.
if (process.env.FORGET_WRITE_IDS) {
  const store = join(__dirname, '../../../dist/sparkutils/stores/iceberg');
  const [publishing, { stage }] = [module.require(`${store}/publish`), module.require(`${store}/stage`)];
  const { scanAppended } = module.require(`${store}/store`).icebergStore();
  const { publish } = publishing;
  publishing.publish = async (engine, staged) => {
    if (staged.change.kind !== 'append') return publish(engine, staged);
    const write = { ...staged, id: randomUUID() };
    return publish(engine, { ...write, ...(await stage(engine, write, scanAppended(staged.table, staged))) });
  };
}

export default defineConfig({
  pipelines: [
    ...Object.entries(MODES).map(([name, define]) => pipeline(name, { retry }, define)),
    maintenance({ keep: '2 minutes', retry }),
  ],
});
