import { once } from 'node:events';
import { cpSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import Ajv from 'ajv/dist/2020';
import addFormats from 'ajv-formats';
import { testPlatform } from 'headrace/testing';
import { locationOf } from '../../../sparkutils/stores/catalog';
import { testStack } from '../../../testing/test-stack';
import { nameAt } from '../../../workers/dataset-names';
import { cliIn, ROOT } from '../../support/cli';
import { newNamespace } from '../../support/namespace';
import { scratchFile, scratchFolder } from '../../support/scratch';
import { sharedData } from '../../support/shared-data';

const schemas = readdirSync(sharedData('openlineage')).filter((name) => name.endsWith('.json'));
const ajv = addFormats(
  new Ajv({
    strict: false,
    schemas: schemas.map((name) => JSON.parse(readFileSync(sharedData(`openlineage/${name}`), 'utf8'))),
  }),
);

/** The event and each facet in it, against the schema that it names. Returns the names of those schemas. */
function validate(value: unknown): string[] {
  if (typeof value !== 'object' || value === null) return [];
  const { schemaURL, _schemaURL: url = schemaURL } = value as Partial<Record<string, string>>;
  // The schema of symlinks is not among ours.
  if (url?.includes('Symlinks')) return [];
  if (url !== undefined) expect([ajv.validate(url, value), ajv.errors]).toEqual([true, null]);
  return [
    ...(url === undefined ? [] : [url.replace(/#.*/, '').replace(/.*\//, '')]),
    ...Object.values(value).flatMap(validate),
  ];
}

test('events fit the schemas and tell of columns, rows and checks; a collector that is down fails no run', async () => {
  const events: ReturnType<typeof JSON.parse>[] = [];
  const calls = new Set<string>();
  const collector = createServer((request, response) => {
    calls.add(`${request.url} ${request.headers.authorization}`);
    void json(request).then((event) => response.end(String(events.push(event))));
  });
  await once(collector.listen(0, '127.0.0.1'), 'listening');
  const folder = scratchFolder();
  cpSync(join(ROOT, 'template'), folder, { recursive: true });
  const file = join(folder, 'pipelines/daily-revenue.ts');
  writeFileSync(file, readFileSync(file, 'utf8').replace('totals, revenue', "$&, { checks: [unique('shop')] }"));
  const { database, engine } = testPlatform();
  const cli = cliIn(folder, {
    HEADRACE_DATABASE: database,
    SPARK_REMOTE: testStack().spark,
    TEMPORAL_ADDRESS: testStack().temporal,
    TEMPORAL_NAMESPACE: await newNamespace(),
    OPENLINEAGE_URL: `http://127.0.0.1:${(collector.address() as AddressInfo).port}`,
    OPENLINEAGE_API_KEY: 'key',
  });
  await cli.ok(
    'load',
    'orders',
    'data/orders.csv',
    scratchFile('again.csv', 'order_id,total,placed_at\no4,1,2024-01-02T12:00:00Z\n'),
  );
  const dayByDay = ['--concurrency', '1', '--batch', '1'];
  await cli.attempt('backfill', 'daily-revenue', '--start', '2024-01-01', '--end', '2024-01-02', ...dayByDay);
  collector.close().closeAllConnections();

  expect([...calls]).toEqual(['/api/v1/lineage Bearer key']);
  expect([...new Set(validate(events))].sort()).toEqual(schemas.sort());
  const ofJob = (name: string) => events.filter(({ job }) => job.name === name);
  expect(ofJob('daily-revenue').map(({ eventType }) => eventType)).toEqual(['START', 'COMPLETE', 'START', 'FAIL']);
  const [started, done, , failed] = ofJob('daily-revenue');
  expect(done.run.runId).toBe(started.run.runId);
  const stored = async (table: string) => ({
    namespace: 'file',
    name: (await locationOf(engine, `${database}.${table}`)).replace(/^file:\/*/, '/'),
  });
  expect(started).toMatchObject({ inputs: [await stored('orders')], outputs: [] });
  expect(done.outputs).toMatchObject([
    {
      ...(await stored('revenue')),
      facets: {
        symlinks: { identifiers: [{ namespace: 'headrace', name: `${database}.revenue`, type: 'TABLE' }] },
        columnLineage: { fields: { total: { inputFields: [{ ...(await stored('orders')), field: 'total' }] } } },
      },
      outputFacets: { outputStatistics: { rowCount: 2 } },
    },
  ]);
  const checks = { run: { facets: { parent: { run: { runId: done.run.runId } } } }, inputs: [await stored('revenue')] };
  expect(ofJob('daily-revenue.checks')).toMatchObject([
    { ...checks, eventType: 'START' },
    { ...checks, eventType: 'COMPLETE' },
  ]);
  expect(ofJob('daily-revenue.checks')[1].inputs[0].inputFacets.dataQualityAssertions.assertions).toMatchObject([
    { success: true },
  ]);
  expect(failed.inputs[0].inputFacets.dataQualityAssertions.assertions).toMatchObject([
    { assertion: 'unique(order_id)', success: false },
  ]);

  expect(await cli.ok('run', 'daily-revenue', '--date', '2024-01-03')).toContain('done in');
  expect(readFileSync(join(folder, '.headrace/logs/commands.log'), 'utf8')).toContain(
    'does not answer, so an event is lost',
  );
});

test.each([
  ['file:/lake/orders', 'file', '/lake/orders'],
  ['file:///lake/orders/', 'file', '/lake/orders'],
  ['data/orders.csv', 'file', join(process.cwd(), 'data/orders.csv')],
  ['s3a://lake/tables/orders/', 's3://lake', 'tables/orders'],
  ['hdfs://node:8020/lake/orders', 'hdfs://node:8020', '/lake/orders'],
])('%s is in the namespace %s, as %s', (location, namespace, name) => {
  expect(nameAt(location)).toEqual({ namespace, name });
});
