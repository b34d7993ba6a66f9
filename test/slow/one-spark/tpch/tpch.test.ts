import { readTableAsDataset, type SparkPlatform, type Table, writeDataFrameToTable } from 'headrace';
import { testPlatform } from 'headrace/testing';
import { sqlQueries } from './sql-queries';
import { generate, tables, type Tpch } from './tables';
import { typedQueries } from './typed-queries';

let platform: SparkPlatform;
const datasets = {} as Tpch;

beforeAll(async () => {
  platform = testPlatform({ store: 'iceberg' });
  for (const [name, rows] of Object.entries(generate())) {
    const declared: Table<Record<string, unknown>> = tables[name];
    await writeDataFrameToTable(platform, platform.createDataset(declared.columns, rows as never[]), name, {
      mode: 'append',
    });
    datasets[name] = await readTableAsDataset(platform, declared);
  }
});

test.each(Object.entries(typedQueries))('TPC-H %s', async (name, query) => {
  const expected = await (await platform.sql(sqlQueries[Number.parseInt(name) - 1]!)).collect();
  expect(Object.values(expected[0] ?? { none: null })).not.toContain(null);
  await expect(query(datasets)).toHaveRows(expected, { ordered: true });
});
