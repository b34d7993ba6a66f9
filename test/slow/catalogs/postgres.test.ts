import { readTableAsDataFrame, type SparkPlatform, writeDataFrameToTable } from 'headrace';
import { Records } from '../../../records/records';
import { recordsContract } from '../../records/records-contract';
import { storeContract } from '../../sparkutils/tables/store-contract';
import { isAll } from '../../support/all';
import { ask, testPostgres } from '../../support/postgres';
import { eventually } from '../../support/waiting';
import { catalogOf } from './catalog';
import { readByTrino } from './trino';

let [url, newPlatform] = [] as unknown as [string, () => SparkPlatform];

beforeAll(async () => {
  url = await testPostgres();
  newPlatform = await catalogOf({ catalogUrl: url });
});

describe('Iceberg on PostgreSQL', () => {
  storeContract(() => newPlatform());

  test("idle sessions' connections are dropped, and a session that is used again makes another", async () => {
    const platform = newPlatform();
    await writeDataFrameToTable(platform, await platform.sql('SELECT 1 AS n'), 'numbers', { mode: 'append' });
    await eventually(
      async () => (await ask(url, "SELECT 1 FROM pg_stat_activity WHERE application_name = 'headrace'")).length === 0,
    );
    await expect(readTableAsDataFrame(platform, 'numbers')).toHaveRows([{ n: 1 }]);
  });

  if (isAll) test('Trino reads a table through this catalog', () => readByTrino(url, newPlatform()));
});

describe('records in PostgreSQL', () => {
  recordsContract(async () => {
    await ask(url, 'DROP SCHEMA IF EXISTS headrace CASCADE');
    return url;
  });

  test('a wrong password is named, and not shown', async () => {
    const { password, host } = new URL(url);
    await expect(Records.open(url.replace(password, 'mistaken'))).rejects.toThrow(
      new RegExp(
        `^The records in PostgreSQL at ${host} cannot be opened: password authentication failed for user "postgres".$`,
      ),
    );
  });
});
