import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import Database from 'libsql';

/** The tables of Iceberg's JDBC catalog, in its schema version V1. */
const TABLES = `
  PRAGMA busy_timeout = 30000;
  PRAGMA journal_mode = WAL;
  CREATE TABLE IF NOT EXISTS iceberg_tables (
    catalog_name VARCHAR(255) NOT NULL, table_namespace VARCHAR(255) NOT NULL, table_name VARCHAR(255) NOT NULL,
    metadata_location VARCHAR(1000), previous_metadata_location VARCHAR(1000), iceberg_type VARCHAR(5),
    PRIMARY KEY (catalog_name, table_namespace, table_name));
  CREATE TABLE IF NOT EXISTS iceberg_namespace_properties (
    catalog_name VARCHAR(255) NOT NULL, namespace VARCHAR(255) NOT NULL,
    property_key VARCHAR(255), property_value VARCHAR(1000),
    PRIMARY KEY (catalog_name, namespace, property_key));`;

/** Makes a home's Iceberg catalog if it has none, and returns the Spark options that make it the default one. */
export function openCatalog(home: string, warehouse: string): Record<string, string> {
  const file = join(home, 'catalog.db');
  // Iceberg would make these itself, but in every session, and sessions that start together collide.
  const database = new Database(file);
  database.exec(TABLES);
  database.close();

  // Iceberg's SQL extensions stay off: they break SQL functions, and nothing here needs them.
  const catalog = 'spark.sql.catalog.headrace';
  return {
    'spark.sql.defaultCatalog': 'headrace',
    [catalog]: 'org.apache.iceberg.spark.SparkCatalog',
    [`${catalog}.type`]: 'jdbc',
    [`${catalog}.uri`]: `jdbc:sqlite:${pathToFileURL(file).href}?journal_mode=WAL&busy_timeout=30000`,
    [`${catalog}.jdbc.schema-version`]: 'V1',
    // With the cache, one session often misses what another has written.
    [`${catalog}.cache-enabled`]: 'false',
    [`${catalog}.warehouse`]: warehouse,
  };
}
