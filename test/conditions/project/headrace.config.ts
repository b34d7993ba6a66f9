import { boolean, defineConfig, int, pipeline, table } from 'headrace';

export const pairs = table('pairs', { columns: { a: int(), b: int().nullable(), on: boolean() } });

export const pick = pipeline('pick', {}, (dag) => {
  const both = dag.transform('filter', dag.read('read', pairs), (rows) => rows.filter((o) => o.a.gt(1) && o.b.gt(1)));
  dag.write('write', both, pairs.named('picked'));
});

const copy = pipeline('copy', {}, (dag) => dag.write('write', dag.read('read', pairs), pairs.named('copy')));

export default defineConfig({ pipelines: [pick, copy] });
