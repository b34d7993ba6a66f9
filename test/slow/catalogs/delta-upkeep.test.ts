import { readdirSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { int, readTableAsDataset, type SparkPlatform, string, table, writeDatasetToTable } from 'headrace';
import { maintainTable } from '../../../state/maintain';
import { historyOf, rollBack } from '../../../state/table-history';
import { testRecords } from '../../../testing/connections';
import { scratchFolder } from '../../support/scratch';
import { folderOf, upkeepOnStore } from '../one-spark/upkeep/on-a-store';
import { platformsOf } from './catalog';

const newPlatform = platformsOf({ store: 'delta' });

describe('as on any store', () => upkeepOnStore(newPlatform));

const stock = table('stock', { columns: { item: string(), count: int() } });

async function lakeOf(platform: SparkPlatform) {
  const tables = { platform, records: await testRecords(platform) };
  return {
    tables,
    maintain: (keepMs = 0) =>
      maintainTable('stock', { ...tables, isOpen: () => Promise.resolve(false), keepMs, dryRun: false }),
    history: async () => (await historyOf('stock', tables)).map(({ state, rows }) => `${state} ${rows}`),
    files: async () => {
      const folder = await folderOf(platform, 'stock');
      const names = readdirSync(folder, { recursive: true, encoding: 'utf8' });
      return names.filter((name) => name.endsWith('.parquet')).map((name) => join(folder, name));
    },
  };
}

const replace = (platform: SparkPlatform, count: number) =>
  writeDatasetToTable(platform, platform.createDataset(stock.columns, [{ item: 'a', count }]), stock, {
    mode: 'replace',
  });

test('expiry deletes the files of just those versions, however old the others are and whatever their folders are called', async () => {
  const platform = newPlatform();
  const { tables, maintain, history, files } = await lakeOf(platform);
  await platform.sql(
    `CREATE TABLE stock (item string, count int) USING delta PARTITIONED BY (item) LOCATION '${scratchFolder()}/my [lake] é'
     TBLPROPERTIES ('delta.checkpointInterval' = '2', 'delta.deletedFileRetentionDuration' = 'interval 1 second')`,
  );
  const item = 'a b/c%20=é';
  for (const count of [1, 2, 3]) await platform.sql`INSERT OVERWRITE ${stock} VALUES (${item}, ${count})`;
  for (const file of await files()) utimesSync(file, 0, 0);
  const dataFiles = async () => (await files()).filter((file) => !file.includes('_delta_log')).length;

  expect(await maintain(3_600_000)).toMatchObject({ expiredVersions: 0, orphanFiles: 0 });
  const [, second, first] = await historyOf('stock', tables);
  await platform.store.upkeep!.expire(platform.engine, platform.qualify('stock'), [second!.version]);

  expect([await history(), await dataFiles()]).toEqual([['current 1', 'earlier 1'], 2]);
  await expect(rollBack('stock', second!.version, tables)).rejects.toThrow('has no earlier version');
  await rollBack('stock', first!.version, tables);
  expect(await maintain()).toMatchObject({ expiredVersions: 2 });
  expect([await history(), await dataFiles()]).toEqual([['current 1'], 1]);
  expect(await (await platform.sql('TABLE stock')).collect()).toEqual([{ item, count: 1 }]);
});

test("Delta's own RESTORE counts as a rollback, and can itself be undone", async () => {
  const platform = newPlatform();
  const { tables, history } = await lakeOf(platform);
  const [first, second] = [await replace(platform, 1), await replace(platform, 2)];
  await platform.sql("INSERT INTO stock VALUES ('b', 3)");
  const restore = (version: string | null) => platform.sql(`RESTORE stock TO VERSION AS OF ${parseInt(version!)}`);

  await restore(first.snapshot);
  expect(await history()).toEqual(['current 1', 'earlier 1', 'rolled-back 2', 'rolled-back 1']);
  await restore(second.snapshot);
  expect(await history()).toEqual(['current 1', 'earlier 1', 'earlier 1', 'rolled-back 1', 'rolled-back 2']);
  await rollBack('stock', String(parseInt(first.snapshot!)), tables);
  await expect(readTableAsDataset(platform, stock)).toHaveRows([{ item: 'a', count: 1 }]);
});

test('rows that are deleted by vectors are not counted, and gc.enabled=false keeps every version', async () => {
  const platform = newPlatform();
  const { maintain, history } = await lakeOf(platform);
  await platform.sql(
    `CREATE TABLE stock USING delta TBLPROPERTIES ('delta.enableDeletionVectors' = 'true', 'gc.enabled' = 'false')
     AS SELECT /*+ coalesce(1) */ 'a' AS item, int(id) AS count FROM range(100)`,
  );
  await platform.sql('DELETE FROM stock WHERE count < 2');
  expect(await history()).toEqual(['current 98', 'earlier 100']);
  expect(await maintain()).toMatchObject({ expiredVersions: 0, kept: 'it has gc.enabled=false' });
});

test("a table may be named by one of Delta's keywords", async () => {
  const platform = newPlatform();
  const [{ tables }, odd] = [await lakeOf(platform), stock.named('replace')];
  const add = (count: number) =>
    writeDatasetToTable(platform, platform.createDataset(odd.columns, [{ item: 'a', count }]), odd, { mode: 'append' });
  const [first] = [await add(1), await add(2)];
  await rollBack('replace', first.snapshot!, tables);
  const job = { ...tables, isOpen: () => Promise.resolve(false), keepMs: 0, dryRun: false };
  expect(await maintainTable('replace', job)).toMatchObject({ expiredVersions: 2 });
  await expect(readTableAsDataset(platform, odd)).toHaveRows([{ item: 'a', count: 1 }]);
});
