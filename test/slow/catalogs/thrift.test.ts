// Iceberg in a Hive Metastore that is a server, with its locks on.
import { readTableAsDataFrame, type SparkPlatform, writeDataFrameToTable } from 'headrace';
import { choosePort } from '../../../stack/ports';
import { storeContract } from '../../sparkutils/tables/store-contract';
import { listeningAddresses, LOOPBACK_IN_PROC } from '../../support/processes';
import { startProxy } from '../../support/proxy';
import { beforeRemoval } from '../../support/scratch';
import { catalogOf } from './catalog';
import { startMetastore } from './metastore-server';
import { readByTrino } from './trino';

let metastore: Awaited<ReturnType<typeof startMetastore>>;
let newPlatform: () => SparkPlatform;

beforeAll(async () => {
  metastore = await startMetastore('4.0.0');
  newPlatform = await catalogOf({ catalogUrl: metastore.url });
});

const addOne = async (platform: SparkPlatform) =>
  writeDataFrameToTable(platform, await platform.sql('SELECT 1 AS n'), 'numbers', { mode: 'append' });

describe('the contract', () => storeContract(() => newPlatform(), { plainNames: true }));

test('the server listens on loopback alone', () => {
  expect(listeningAddresses(metastore.pid)).toEqual([LOOPBACK_IN_PROC]);
});

test("Spark's sessions share their connections, and make new ones when those are cut", async () => {
  const proxy = await startProxy(metastore.port);
  beforeRemoval(() => proxy.close());
  const catalogUrl = `thrift://127.0.0.1:${proxy.port}`;
  const first = (await catalogOf({ catalogUrl }))();
  await addOne(first);
  for (let session = 0; session < 12; session++) {
    const another = (await catalogOf({ catalogUrl }))().with({ database: first.database });
    await expect(readTableAsDataFrame(another, 'numbers')).toHaveRows([{ n: 1 }]);
  }
  // That is the size of Iceberg's pool.
  expect(proxy.connections()).toBeLessThanOrEqual(2);

  proxy.cut();
  await addOne(first);
  await expect(readTableAsDataFrame(first, 'numbers')).toHaveRows([{ n: 1 }, { n: 1 }]);
});

test('a metastore that is down is named as such, and is worth another try', async () => {
  const platform = (await catalogOf({ catalogUrl: `thrift://127.0.0.1:${await choosePort(0)}` }))();
  await expect(addOne(platform)).rejects.toMatchObject({
    message: expect.stringMatching(/^Spark cannot reach the Hive Metastore\. [^\n]*$/),
    retryable: true,
  });
});

test("a metastore that is too new for Spark's client is named as such, with the versions that work", async () => {
  const platform = (await catalogOf({ catalogUrl: (await startMetastore('4.0.1')).url }))();
  await expect(addOne(platform)).rejects.toMatchObject({
    message: expect.stringMatching(/^The Hive Metastore is too new.*4\.0\.0/),
    retryable: false,
  });
});

test('Trino reads a table through the metastore', () => readByTrino(metastore.url, newPlatform()));
