import { utimesSync } from 'node:fs';
import { readTableAsDataset, string, table, writeDatasetToTable } from 'headrace';
import { testPlatform } from 'headrace/testing';
import { upkeepOnStore } from './on-a-store';

upkeepOnStore(() => testPlatform({ store: 'iceberg' }));

test("a renamed table's files are not taken for orphans of the table that got its name", async () => {
  const platform = testPlatform({ store: 'iceberg' });
  const visits = table('visits', { columns: { who: string() } });
  const put = (who: string) =>
    writeDatasetToTable(platform, platform.createDataset(visits.columns, [{ who }]), visits, { mode: 'append' });
  await put('old');
  await platform.sql(`ALTER TABLE visits RENAME TO ${platform.database}.archive`);
  await put('new');
  const { engine, store } = platform;
  for (const { file_path } of await engine.sql(`SELECT file_path FROM ${platform.database}.archive.files`)) {
    utimesSync(String(file_path), 0, 0);
  }
  expect(await store.upkeep!.removeOrphans(engine, platform.qualify('visits'), { ageMs: 2e8, dryRun: false })).toBe(0);
  await expect(readTableAsDataset(platform, visits.named('archive'))).toHaveRows([{ who: 'old' }]);
});
