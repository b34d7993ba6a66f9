// The project that the stored homes were written by. Change nothing in it.
import { daily, date, day, defineConfig, files, pipeline, quarantine, references, string, table } from 'headrace';

const shops = table('shops', { columns: { name: string() } });
const orders = table('orders', {
  columns: { id: string(), shop: string(), on_day: date() },
  partitionedBy: day('on_day'),
});
const towns = files('towns.csv', { columns: { shop: string(), town: string() } });

const clean = pipeline('clean', { schedule: daily('02:00', { paused: true }) }, (dag) => {
  const checks = { orders: [quarantine(references(shops, { shop: 'name' }))] };
  const placed = dag.transform('place', dag.read('read', { orders, towns }, { checks }), (t) =>
    t.orders.join(t.towns, ['shop'], 'semi'),
  );
  const written = dag.write('write', placed, orders.named('cleaned'));
  dag.task('tell', written, (_, run) => (run.attempt && run.id ? 'told' : 'not told'));
});

export default defineConfig({ pipelines: [clean] });
