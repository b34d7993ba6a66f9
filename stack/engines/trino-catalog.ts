// The catalog of the settings, as Trino's Iceberg connector takes it.
import type { Settings } from '../../settings/settings';
import { SettingsError } from '../../settings/settings-error';
import { isAddress } from '../../sparkutils/places/paths';
import { icebergOptions } from '../catalog';

export const TRINO_CATALOG = 'headrace';

type TrinoSettings = Pick<Settings, 'home' | 'sparkWarehouse' | 'catalogUrl' | 'store' | 'sparkRemote'>;

/** It refuses tables that this Trino cannot reach. */
export function trinoCatalog(settings: TrinoSettings): Record<string, string> {
  const refusal = (why: string) => new SettingsError(`Trino cannot read these tables: ${why}.`);
  if (settings.store !== 'iceberg') throw refusal('Headrace sets it up for Iceberg, and the store is Delta');
  if (settings.sparkRemote !== undefined) throw refusal('they are in the catalog of an outside Spark');

  const prefix = `spark.sql.catalog.${TRINO_CATALOG}.`;
  // Trino keeps one connection, which the server need not drop.
  const spark = Object.entries(icebergOptions(TRINO_CATALOG, { ...settings, isPooled: true }));
  const options = Object.fromEntries(spark.map(([key, value]) => [key.replace(prefix, ''), value]));
  const { type, uri = '' } = options;
  if (type === 'rest') throw refusal('Headrace does not set it up for a REST catalog');
  if (isAddress(settings.sparkWarehouse) && !settings.sparkWarehouse.startsWith('file:')) {
    throw refusal('Headrace sets it up only for a warehouse on disk');
  }

  const connector = { 'connector.name': 'iceberg', 'iceberg.security': 'READ_ONLY' };
  if (type === 'hive') return { ...connector, 'iceberg.catalog.type': 'hive_metastore', 'hive.metastore.uri': uri };

  // Trino passes the driver nothing but its URL.
  const properties = Object.entries(options)
    .filter(([key]) => key.startsWith('jdbc.') && key !== 'jdbc.schema-version')
    .map(([key, value]) => `${key.slice('jdbc.'.length)}=${encodeURIComponent(value)}`);
  const isSqlite = settings.catalogUrl === undefined;
  return {
    ...connector,
    'iceberg.catalog.type': 'jdbc',
    'iceberg.jdbc-catalog.driver-class': isSqlite ? 'org.sqlite.JDBC' : 'org.postgresql.Driver',
    'iceberg.jdbc-catalog.connection-url': isSqlite ? uri : `${uri}?${properties.join('&')}`,
    'iceberg.jdbc-catalog.catalog-name': TRINO_CATALOG,
    'iceberg.jdbc-catalog.default-warehouse-dir': settings.sparkWarehouse,
  };
}
