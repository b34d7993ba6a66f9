// Pipelines whose writes a test can slow down or break from outside, through properties of Spark's JVM.
import { type Dag, day, defineConfig, fn, int, notNull, pipeline, string, table, unique } from 'headrace';

const columns = { id: string().nullable(), value: int(), day: int() };
export const source = table('source', { columns, partitionedBy: day('day') });
export const target = source.named('target');

/** Each row sleeps for as many milliseconds as the property `nap` says, and the value in `fatal` raises an error. */
const rowsIn = (dag: Dag<object>) =>
  dag.transform('work', dag.read('read', source), (rows) =>
    rows.withColumns(() => ({
      value: fn.sql(int())`CASE
        WHEN reflect('java.lang.System', 'getProperty', 'fatal', '') = string(value) THEN raise_error('half way')
        WHEN reflect('java.lang.Thread', 'sleep', bigint(reflect('java.lang.System', 'getProperty', 'nap', '0'))) = 'null' THEN value
      END`,
    })),
  );

export default defineConfig({
  pipelines: [
    pipeline('append', {}, (dag) => dag.write('write', rowsIn(dag), target, { mode: 'append' })),
    pipeline('replace', {}, (dag) =>
      dag.write('write', rowsIn(dag), target, { checks: [notNull('id'), unique('id')] }),
    ),
    pipeline('hasty', {}, (dag) =>
      dag.write('write', rowsIn(dag), target, { timeout: '15 seconds', retry: { attempts: 1 } }),
    ),
  ],
});
