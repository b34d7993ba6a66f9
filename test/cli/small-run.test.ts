import { truncateSync } from 'node:fs';
import { join } from 'node:path';
import { type Dag, files, pipeline, stagingFolder, string } from 'headrace';
import { readsLittle } from '../../cli/small-run';
import { readSettings } from '../../settings/settings';
import { scratchFile, scratchFolder } from '../support/scratch';

const columns = { line: string() };

function fileOf(megabytes: number, folder?: string) {
  const path = scratchFile('data.csv', '', folder);
  truncateSync(path, megabytes * 2 ** 20);
  return path;
}

function isSmall(define: (dag: Dag<object>) => unknown, config = {}) {
  const steps = pipeline('any', {}, define).steps({ interval: null, params: {} });
  const settings = readSettings({ env: {}, config: { sparkWarehouse: scratchFolder(), ...config }, cwd: '/' });
  return readsLittle([...steps.values()], settings);
}

const reading = (path: string) => (dag: Dag<object>) => dag.read('read', files(path, { columns }));

test('a run is small only if its files and the whole warehouse are', () => {
  const full = scratchFolder();
  fileOf(32, full);
  expect([
    isSmall(reading(fileOf(1))),
    isSmall(reading(fileOf(33))),
    isSmall(reading(fileOf(1)), { sparkWarehouse: full }),
    isSmall(reading(fileOf(1)), { sparkWarehouse: join(full, 'not yet made') }),
  ]).toEqual([true, false, false, true]);
});

test('what cannot be measured counts as large', () => {
  expect([
    isSmall(reading(join(scratchFolder(), '*.csv'))),
    isSmall(reading(fileOf(1)), { sparkWarehouse: 's3a://bucket/warehouse' }),
    isSmall(reading(fileOf(1)), { spark: { 'spark.sql.catalog.other': 'x' } }),
    isSmall((dag) =>
      dag.capture('capture', { url: 'postgres://localhost/shop', table: 'lines' }, stagingFolder('lines', { columns })),
    ),
  ]).toEqual([false, false, false, false]);
});
