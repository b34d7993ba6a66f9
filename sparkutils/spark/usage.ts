// What queries have cost Spark. Only a server that Headrace has started keeps count.
import { STRING } from '../plan/data-type';
import { call, columnRef, literal } from '../plan/expression';
import { toArrow } from './encode/to-arrow';
import type { Engine } from './engine';
import { USAGE_PROPERTY } from './usage-property';

/** Undefined if nothing is known of any of them. */
export async function usageOf(engine: Engine, operationIds: readonly string[]) {
  const keys = operationIds.map((id) => ({ key: `${USAGE_PROPERTY}${id}` }));
  // Spark works out a projection of local rows in the driver, with no job.
  const rows = await engine.rows({
    kind: 'project',
    input: { kind: 'local', arrow: toArrow(keys, [{ name: 'key', type: STRING, nullable: false }]) },
    columns: [
      {
        name: 'usage',
        value: call('reflect', literal('java.lang.System', STRING), literal('getProperty', STRING), columnRef('key')),
      },
    ],
  });
  const known = rows.flatMap(({ usage }) =>
    /^\d+ \d+$/.test(String(usage)) ? [String(usage).split(' ').map(Number)] : [],
  );
  if (known.length === 0) return undefined;
  return {
    peakMemoryBytes: Math.max(...known.map(([peak = 0]) => peak)),
    spilledBytes: known.reduce((sum, [, spilled = 0]) => sum + spilled, 0),
  };
}
