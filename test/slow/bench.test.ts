// Only that the benchmark still works. Its figures mean nothing at this size.
import { join } from 'node:path';
import { ROOT, start } from '../support/cli';

test('the benchmark runs a tiny case, in which Headrace, PySpark and DuckDB agree', async () => {
  const args = [join(ROOT, 'bench/compare.js'), 'activity-day', '--scale', '0.01', '--rounds', '1', '--json'];
  const { code, stdout, stderr } = await start(process.execPath, args, ROOT).ended;
  expect({ code, stderr }).toEqual({ code: 0, stderr: expect.stringMatching(/duckdb [\d.]+ s\n$/) });
  expect(JSON.parse(stdout).ratios).toEqual({
    'activity-day/pyspark': expect.any(Number),
    'activity-day/duckdb': expect.any(Number),
  });
}, 900_000);
