import { array, double, float, readTableAsDataset, struct, table, writeDatasetToTable } from 'headrace';
import { testPlatform } from 'headrace/testing';

test("a write takes a struct's fields by their names", async () => {
  const platform = testPlatform({ store: 'iceberg' });
  const routes = table('routes', { columns: { stops: array(struct({ lat: double(), lon: double() })) } });
  const rows = [{ stops: [{ lat: 50, lon: 10 }] }];
  const given = platform.createDataset({ stops: array(struct({ lon: double(), lat: double() })) }, rows);
  await writeDatasetToTable(platform, given, routes, { mode: 'append' });
  await expect(readTableAsDataset(platform, routes)).toHaveRows(rows);
});

test.each([1e39, 1e-60, 16_777_217])('%d in code is no float', (v) => {
  expect(() => testPlatform().createDataset({ v: float() }, [{ v }])).toThrow('must be a float');
});
