import type { SparkPlatform } from 'headrace';
import { storeContract } from '../../sparkutils/tables/store-contract';
import { catalogOf } from './catalog';

let newPlatform: () => SparkPlatform;

beforeAll(async () => {
  // As a server, the Hive Metastore would listen on every interface. With no address it runs inside Spark, on Derby.
  const embedded = { uri: '', 'hadoop.iceberg.engine.hive.lock-enabled': 'false' };
  newPlatform = await catalogOf({ catalogUrl: 'thrift://127.0.0.1:9083' }, {}, embedded);
});

storeContract(() => newPlatform(), { plainNames: true });
