import { randomBytes } from 'node:crypto';
import { SparkPlatform } from 'headrace';
import { type CatalogSettings, icebergOptions, prepareCatalog } from '../../../stack/catalog';
import { testStack } from '../../../testing/test-stack';
import { beforeRemoval, scratchFolder } from '../../support/scratch';

/** What makes platforms with empty databases of their own. */
export function platformsOf(options: Parameters<typeof SparkPlatform.connect>[1]): () => SparkPlatform {
  const platform = SparkPlatform.connect(testStack().spark, options);
  beforeRemoval(() => platform.close());
  return () => platform.with({ database: `test_${randomBytes(5).toString('hex')}` });
}

/** The same in a catalog with the options that the embedded Spark would get from these settings. */
export async function catalogOf(given: Partial<CatalogSettings>, env = {}, more: Record<string, string> = {}) {
  const { home = scratchFolder() } = given;
  const settings = {
    home,
    sparkWarehouse: `${home}/tables`,
    catalogUrl: undefined,
    store: 'iceberg',
    ...given,
  } as const;
  const prepared = await prepareCatalog(settings);
  const own = Object.entries(more).map(([key, value]) => [`spark.sql.catalog.headrace.${key}`, value]);
  return platformsOf({ conf: { ...icebergOptions('headrace', prepared, env), ...Object.fromEntries(own) } });
}
