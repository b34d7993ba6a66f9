import { day, days, decimal, int, type SparkPlatform, string, table, writeDatasetToTable } from 'headrace';
import { stageWrite } from '../../../sparkutils/write/write';
import { ORPHAN_AGE_MS } from '../../../sparkutils/tables/upkeep';
import { storeContract } from '../../sparkutils/tables/store-contract';
import { start } from '../../support/cli';
import { pythonWith } from '../../support/python';
import { testS3 } from '../../support/s3';
import { scratchFolder } from '../../support/scratch';
import { catalogOf } from './catalog';
import { startRestCatalog } from './rest-server';

let [s3, catalogUrl, newPlatform] = [] as unknown as [string, string, () => SparkPlatform];

beforeAll(async () => {
  s3 = (await testS3('lake')).endpoint;
  catalogUrl = await startRestCatalog('s3://lake/tables', s3);
  newPlatform = await catalogOf({ catalogUrl, sparkWarehouse: 's3://lake/tables' }, { AWS_ENDPOINT_URL: s3 });
});

storeContract(() => newPlatform());

const sales = table('sales', {
  columns: { shop: string(), total: decimal(9, 2), day: int() },
  partitionedBy: day('day'),
});

test('PyIceberg reads what is published, and not what is only staged; upkeep works on S3', async () => {
  const platform = newPlatform();
  const rows = (shop: string, dayOf: number) =>
    platform.createDataset(sales.columns, [{ shop, total: '12.50', day: dayOf }]);
  await writeDatasetToTable(platform, rows('old', 20240101).union(rows('kept', 20240102)), sales, { mode: 'append' });
  await writeDatasetToTable(platform, rows('nörth', 20240101), sales, { mode: { replace: days(20240101) } });
  const staged = await stageWrite(platform, rows('unchecked', 20240102), sales, 'append');

  const script = `
import json, sys
from pyiceberg.catalog.rest import RestCatalog
uri, s3, name = sys.argv[1:]
keys = {"s3.endpoint": s3, "s3.region": "us-east-1", "s3.access-key-id": "test", "s3.secret-access-key": "test"}
print(json.dumps(RestCatalog("rest", uri=uri, **keys).load_table(name).scan().to_arrow().sort_by("day").to_pylist(), default=str))`;
  const python = await pythonWith('pyiceberg', '0.12.0', 'pyarrow', 'sql-sqlite');
  const read = await start(python, ['-c', script, catalogUrl, s3, staged.table], scratchFolder(), {
    AWS_EC2_METADATA_DISABLED: 'true',
  }).ended;
  expect(read).toMatchObject({ code: 0 });
  expect(JSON.parse(read.stdout)).toEqual([
    { shop: 'nörth', total: '12.50', day: 20240101 },
    { shop: 'kept', total: '12.50', day: 20240102 },
  ]);

  const { store, engine } = platform;
  await store.discard(engine, staged.table, staged.id);
  expect(await store.upkeep!.removeOrphans(engine, staged.table, { ageMs: ORPHAN_AGE_MS, dryRun: false })).toBe(0);
});
