// Finding, creating and altering Iceberg tables. Spark has no message for DDL, so these few statements are text.
import { hasErrorClass, SparkError } from '../connect/spark-error';
import { type Field, quoteName, showName, showType } from '../dataset/data-type';
import type { Engine } from '../dataset/engine';
import { DataError } from '../errors';
import type { Alteration } from './evolution';
import type { Layout } from './store';
import { parseTableName } from './table-name';

/** The version of how Headrace lays out a table and marks its commits. */
const FORMAT = '1';
export const FORMAT_PROPERTY = 'headrace.format';

/** With it, a writer that has no declaration of the table is held to the rule too. */
export const INSERT_ONLY = 'headrace.insert-only';

/** Without this property, Iceberg ignores a staging id and writes straight to what readers see. */
const STAGING = 'write.wap.enabled';

const PROPERTIES = {
  [FORMAT_PROPERTY]: FORMAT,
  'format-version': '2',
  [STAGING]: 'true',
  'commit.retry.num-retries': '20',
  'write.metadata.delete-after-commit.enabled': 'true',
};

/** Against Iceberg's own, these write text with many different values in two thirds of the time, in files 4% larger. */
const UNLESS_DECLARED = { 'write.parquet.compression-level': '1', 'write.parquet.dict-size-bytes': '131072' };

export type Properties = ReadonlyMap<string, string>;

/** Undefined if there is no such table. */
export async function propertiesOf(engine: Engine, table: string): Promise<Properties | undefined> {
  let properties: Properties;
  try {
    const rows = await engine.show('SHOW TBLPROPERTIES IDENTIFIER(:table)', { table }, ['key', 'value']);
    properties = new Map(rows.map(({ key, value }) => [String(key), String(value)]));
  } catch (error) {
    if (hasErrorClass(error, 'TABLE_OR_VIEW_NOT_FOUND', 'SCHEMA_NOT_FOUND')) return undefined;
    throw error;
  }
  if (!properties.has('current-snapshot-id')) throw new DataError(`${table} is not an Iceberg table.`);
  if ((properties.get(FORMAT_PROPERTY) ?? FORMAT) !== FORMAT) {
    throw new DataError(`${table} was made by a newer Headrace. Upgrade to use it.`);
  }
  return properties;
}

export async function ensureTable(engine: Engine, table: string, layout: Layout): Promise<Properties> {
  const properties = await propertiesOf(engine, table);
  if (!properties) {
    await ensureDatabase(engine, parseTableName(table).slice(0, -1));
    await createOnce(
      () => engine.sql(createTable(table, layout)),
      () => propertiesOf(engine, table),
    );
    return ensureTable(engine, table, layout);
  }
  const unset = (layout.insertOnly ? [STAGING, INSERT_ONLY] : [STAGING]).filter(
    (key) => properties.get(key) !== 'true',
  );
  for (const key of unset) {
    await engine.sql(`ALTER TABLE IDENTIFIER(:table) SET TBLPROPERTIES ('${key}' = 'true')`, { table });
  }
  return new Map([...properties, ...unset.map((key) => [key, 'true'] as const)]);
}

export async function alterTable(engine: Engine, table: string, alteration: Alteration): Promise<void> {
  const path = alteration.path.map(quoteName).join('.');
  const clause =
    alteration.kind === 'allow-nulls'
      ? `ALTER COLUMN ${path} DROP NOT NULL`
      : alteration.kind === 'widen'
        ? `ALTER COLUMN ${path} TYPE ${showType(alteration.type)}`
        : `ADD COLUMN ${path} ${showType(alteration.type)}`;
  // The other runs of a backfill are making the same change. Iceberg retries a commit of rows, but not one of columns.
  for (let tries = 1; ; tries++) {
    try {
      await engine.sql(`ALTER TABLE ${table} ${clause}`);
      return;
    } catch (error) {
      if (hasErrorClass(error, 'FIELD_ALREADY_EXISTS')) return;
      if (tries === 20 || !(isConflict(error) || /name already exists/.test(String(error)))) throw error;
    }
  }
}

export async function databasesIn(engine: Engine, catalog: readonly string[]): Promise<string[][]> {
  const rows = await engine.sql(`SHOW DATABASES ${catalog.map((name) => `IN ${quoteName(name)}`).join('')}`);
  return rows.map(({ namespace }) => [...catalog, ...parseTableName(String(namespace))]);
}

export async function tablesIn(engine: Engine, database: readonly string[]): Promise<string[]> {
  const rows = await engine.sql(`SHOW TABLES IN ${database.map(quoteName).join('.')}`).catch((error: unknown) => {
    if (hasErrorClass(error, 'SCHEMA_NOT_FOUND') || raisedBy(error, /NoSuchNamespace/)) return [];
    throw error;
  });
  return rows
    .filter(({ isTemporary }) => !isTemporary)
    .map(({ tableName }) => [...database, String(tableName)].map(showName).join('.'));
}

export async function locationOf(engine: Engine, table: string): Promise<string> {
  const rows = await engine.sql('DESCRIBE TABLE EXTENDED IDENTIFIER(:table)', { table });
  return String(rows.findLast((row) => row.col_name === 'Location')?.data_type);
}

/** Whether a commit was refused because of another. */
export function isConflict(error: unknown): boolean {
  return raisedBy(error, /iceberg\.exceptions\.(Validation|CommitFailed|DuplicateWAPCommit|CherrypickAncestorCommit)/);
}

function raisedBy(error: unknown, javaClass: RegExp): boolean {
  return error instanceof SparkError && javaClass.test(error.javaClass ?? '');
}

export async function ensureDatabase(engine: Engine, parts: readonly string[]): Promise<void> {
  const create = () => engine.sql(`CREATE DATABASE IF NOT EXISTS ${parts.map(quoteName).join('.')}`);
  await createOnce(create, create);
}

export async function partitioningOf(engine: Engine, table: string): Promise<string[]> {
  const rows = await engine.show('DESCRIBE TABLE IDENTIFIER(:table)', { table }, ['col_name', 'data_type']);
  const section = (title: string) => {
    const start = rows.findIndex((row) => row.col_name === title && row.data_type === '');
    return start < 0 ? [] : rows.slice(start + 1);
  };
  // Spark lists plain columns under one heading, and transforms under another.
  const columns = section('# Partition Information')
    .slice(1)
    .map((row) => String(row.col_name));
  const transforms = section('# Partitioning')
    .filter((row) => String(row.col_name).startsWith('Part '))
    .map((row) => String(row.data_type));
  return [
    ...columns.map((name) => name.replace(/^`(.*)`$/s, (_, inner: string) => inner.replaceAll('``', '`'))),
    ...transforms,
  ];
}

/** Of two that create the same thing at once, one fails, whatever IF NOT EXISTS says. */
async function createOnce(create: () => Promise<unknown>, exists: () => Promise<unknown>): Promise<void> {
  try {
    await create();
  } catch (error) {
    if (!(await exists())) throw error;
  }
}

function createTable(table: string, { fields, partitionedBy, insertOnly, storage = {} }: Layout): string {
  const column = ({ name, type, nullable }: Field) =>
    `${quoteName(name)} ${showType(type)}${nullable ? '' : ' NOT NULL'}`;
  const text = (value: string) => `'${value.replace(/['\\]/g, '\\$&')}'`;
  const properties = {
    ...UNLESS_DECLARED,
    ...storage.properties,
    ...PROPERTIES,
    ...(insertOnly && { [INSERT_ONLY]: 'true' }),
  };
  const partitions = storage.byDaysOf ? [`days(${quoteName(storage.byDaysOf)})`] : partitionedBy.map(quoteName);
  return [
    `CREATE TABLE ${table} (${fields.map(column).join(', ')}) USING iceberg`,
    partitions.length > 0 ? `PARTITIONED BY (${partitions.join(', ')})` : '',
    `TBLPROPERTIES (${Object.entries(properties)
      .map((pair) => pair.map(text).join(' = '))
      .join(', ')})`,
  ].join(' ');
}
