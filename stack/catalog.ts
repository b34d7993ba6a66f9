// Where a Spark that Headrace starts keeps its tables.
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { Settings } from '../settings/settings';
import { SettingsError } from '../settings/settings-error';
import { isOnS3 } from '../sparkutils/places/paths';
import { endpointIn } from '../sparkutils/places/s3/client';
import { connect, reasonOf } from '../sparkutils/sources/postgres/client';
import { jdbcOptionsOf } from '../sparkutils/sources/postgres/jdbc';
import { parsePostgresUrl, type PostgresAddress } from '../sparkutils/sources/postgres/url';
import { AWS_JARS, DELTA_JARS, type JarPin } from './install/pins';
import { StackError } from './stack-error';

export interface CatalogSettings extends Pick<Settings, 'home' | 'sparkWarehouse' | 'catalogUrl' | 'store'> {
  /** Whether PostgreSQL is behind a pooler that takes no start-up options. `prepareCatalog` finds out. */
  readonly isPooled?: boolean;
}

type Options = Record<string, string>;

/** The tables of Iceberg's JDBC catalog, in its schema version V1. */
const TABLES = `
  CREATE TABLE IF NOT EXISTS iceberg_tables (
    catalog_name VARCHAR(255) NOT NULL, table_namespace VARCHAR(255) NOT NULL, table_name VARCHAR(255) NOT NULL,
    metadata_location VARCHAR(1000), previous_metadata_location VARCHAR(1000), iceberg_type VARCHAR(5),
    PRIMARY KEY (catalog_name, table_namespace, table_name));
  CREATE TABLE IF NOT EXISTS iceberg_namespace_properties (
    catalog_name VARCHAR(255) NOT NULL, namespace VARCHAR(255) NOT NULL,
    property_key VARCHAR(255), property_value VARCHAR(1000),
    PRIMARY KEY (catalog_name, namespace, property_key));`;

const fileIn = (home: string) => join(home, 'catalog.db');

const kindOf = (url: string | undefined) =>
  url === undefined ? 'sqlite' : url.startsWith('thrift') ? 'hive' : url.startsWith('http') ? 'rest' : 'postgres';

/** Spark never closes a session's catalog, so PostgreSQL has to drop idle connections, and Iceberg to open others. */
const DROP_IDLE = '-c idle_session_timeout=10s';
/** The state that PgBouncer gives to all errors of its own. */
const FROM_POOLER = '08P01';

/** Iceberg would make a JDBC catalog's tables itself, but in every session, and sessions that start together collide. */
export async function prepareCatalog(settings: CatalogSettings): Promise<CatalogSettings> {
  const { home, catalogUrl } = settings;
  if (catalogUrl === undefined) {
    const { default: Sqlite } = await import('libsql');
    const database = new Sqlite(fileIn(home));
    database.exec(`PRAGMA busy_timeout = 30000; PRAGMA journal_mode = WAL; ${TABLES}`);
    database.close();
  } else if (kindOf(catalogUrl) === 'postgres') {
    const address = addressOf(catalogUrl);
    try {
      const client = await connect(address);
      await client
        .query(`SELECT pg_advisory_xact_lock(hashtext('iceberg_tables')); ${TABLES}`)
        .finally(() => client.end());
      return { ...settings, isPooled: await refusesOptions(address) };
    } catch (error) {
      throw new StackError(`The catalog at ${new URL(catalogUrl).host} cannot be opened: ${reasonOf(error)}`);
    }
  }
  return settings;
}

async function refusesOptions(address: PostgresAddress): Promise<boolean> {
  try {
    await (await connect(address, { options: DROP_IDLE })).end();
    return false;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === FROM_POOLER) return true;
    throw error;
  }
}

function addressOf(catalogUrl: string): PostgresAddress {
  const address = parsePostgresUrl(catalogUrl);
  if (address) return address;
  throw new SettingsError("The catalog's address must be like postgres://user:password@host/database.");
}

/** The jars that only some catalogs and stores need. A REST catalog chooses the warehouse itself, most often on S3. */
export function jarsFor({ store, sparkWarehouse, catalogUrl }: CatalogSettings): JarPin[] {
  const needsAws = isOnS3(sparkWarehouse) || kindOf(catalogUrl) === 'rest';
  return [...(store === 'delta' ? DELTA_JARS : []), ...(needsAws ? AWS_JARS : [])];
}

/** Delta's tables are in Spark's own catalog. Iceberg's SQL extensions stay off: they break SQL functions, and nothing here needs them. */
export function catalogOptions(settings: CatalogSettings): Options {
  return settings.store === 'delta' ? deltaOptions(settings) : icebergOptions('headrace', settings);
}

export function icebergOptions(name: string, settings: CatalogSettings, env = process.env): Options {
  const { home, sparkWarehouse: warehouse, catalogUrl } = settings;
  const endpoint = endpointIn(env);
  const own: Options = {
    ...connectionOf(settings),
    // With the cache, one session often misses what another has written.
    'cache-enabled': 'false',
    ...(!(kindOf(catalogUrl) === 'rest' && warehouse === join(home, 'warehouse')) && { warehouse }),
    // It goes by each file's path, so tables that were made on disk before the warehouse moved still open.
    ...(isOnS3(warehouse) && { 'io-impl': 'org.apache.iceberg.io.ResolvingFileIO' }),
    ...(endpoint && { 's3.endpoint': endpoint, 's3.path-style-access': 'true' }),
  };
  return {
    'spark.sql.defaultCatalog': name,
    [`spark.sql.catalog.${name}`]: 'org.apache.iceberg.spark.SparkCatalog',
    ...Object.fromEntries(Object.entries(own).map(([key, value]) => [`spark.sql.catalog.${name}.${key}`, value])),
  };
}

function connectionOf({ home, catalogUrl, isPooled }: CatalogSettings): Options {
  const jdbc = { type: 'jdbc', 'jdbc.schema-version': 'V1' };
  if (catalogUrl === undefined) {
    return { ...jdbc, uri: `jdbc:sqlite:${pathToFileURL(fileIn(home)).href}?journal_mode=WAL&busy_timeout=30000` };
  }
  if (kindOf(catalogUrl) !== 'postgres') return { type: kindOf(catalogUrl), uri: catalogUrl };

  const { url, ...properties } = jdbcOptionsOf(addressOf(catalogUrl));
  return {
    ...jdbc,
    uri: url,
    ...Object.fromEntries(Object.entries(properties).map(([key, value]) => [`jdbc.${key}`, value])),
    ...(!isPooled && { 'jdbc.options': `${DROP_IDLE} ${properties.options ?? ''}`.trim() }),
    retryable_status_codes: `57P05,57P01,${FROM_POOLER}`,
  };
}

function deltaOptions({ home, sparkWarehouse, catalogUrl }: CatalogSettings): Options {
  if (catalogUrl !== undefined && kindOf(catalogUrl) !== 'hive') {
    throw new SettingsError('The catalog of Delta tables is in the home, or in a Hive Metastore: thrift://host:9083.');
  }
  return {
    'spark.sql.extensions': 'io.delta.sql.DeltaSparkSessionExtension',
    'spark.sql.catalog.spark_catalog': 'org.apache.spark.sql.delta.catalog.DeltaCatalog',
    'spark.sql.catalogImplementation': 'hive',
    'spark.sql.warehouse.dir': sparkWarehouse,
    // By default, each look at a table's log is a job of 50 tasks.
    'spark.databricks.delta.snapshotPartitions': '2',
    ...(catalogUrl === undefined ? metastoreIn(home) : { 'spark.hadoop.hive.metastore.uris': catalogUrl }),
    'spark.hadoop.hive.exec.scratchdir': join(home, 'spark-scratch/hive'),
  };
}

const metastoreIn = (home: string): Options => ({
  'spark.hadoop.javax.jdo.option.ConnectionURL': `jdbc:derby:${join(home, 'metastore')};create=true`,
  // Derby closes the connection of a query that is cancelled. A pool never gets that back, and once empty waits for ever.
  'spark.hadoop.datanucleus.connectionPoolingType': 'NONE',
});
