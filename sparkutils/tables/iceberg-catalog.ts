// Finding and creating Iceberg tables. Spark has no message for DDL, so these few statements are text.
import { hasErrorClass } from '../connect/spark-error';
import { type Field, quoteName, showType } from '../dataset/data-type';
import type { Engine } from '../dataset/engine';
import { DataError } from '../errors';
import type { Layout } from './store';
import { parseTableName } from './table-name';

/** The version of how Headrace lays out a table and marks its commits. */
const FORMAT = '1';

/** Without this property, Iceberg ignores a staging id and writes straight to what readers see. */
const STAGING = 'write.wap.enabled';

const PROPERTIES = {
  'headrace.format': FORMAT,
  'format-version': '2',
  [STAGING]: 'true',
  'commit.retry.num-retries': '20',
  'write.metadata.delete-after-commit.enabled': 'true',
};

type Properties = ReadonlyMap<string, string>;

/** Undefined if there is no such table. */
export async function propertiesOf(engine: Engine, table: string): Promise<Properties | undefined> {
  let properties: Properties;
  try {
    const rows = await engine.sql('SHOW TBLPROPERTIES IDENTIFIER(:table)', { table });
    properties = new Map(rows.map(({ key, value }) => [String(key), String(value)]));
  } catch (error) {
    if (hasErrorClass(error, 'TABLE_OR_VIEW_NOT_FOUND', 'SCHEMA_NOT_FOUND')) return undefined;
    throw error;
  }
  if (!properties.has('current-snapshot-id')) throw new DataError(`${table} is not an Iceberg table.`);
  if ((properties.get('headrace.format') ?? FORMAT) !== FORMAT) {
    throw new DataError(`${table} was made by a newer Headrace. Upgrade to use it.`);
  }
  return properties;
}

export async function ensureTable(engine: Engine, table: string, layout: Layout): Promise<void> {
  const properties = await propertiesOf(engine, table);
  if (!properties) {
    await ensureDatabase(engine, parseTableName(table).slice(0, -1));
    await createOnce(
      () => engine.sql(createTable(table, layout)),
      () => propertiesOf(engine, table),
    );
  } else if (properties.get(STAGING) !== 'true') {
    await engine.sql(`ALTER TABLE IDENTIFIER(:table) SET TBLPROPERTIES ('${STAGING}' = 'true')`, { table });
  }
}

export async function ensureDatabase(engine: Engine, parts: readonly string[]): Promise<void> {
  const create = () => engine.sql(`CREATE DATABASE IF NOT EXISTS ${parts.map(quoteName).join('.')}`);
  await createOnce(create, create);
}

export async function partitioningOf(engine: Engine, table: string): Promise<string[]> {
  const rows = await engine.sql('DESCRIBE TABLE IDENTIFIER(:table)', { table });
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

function createTable(table: string, { fields, partitionedBy }: Layout): string {
  const column = ({ name, type, nullable }: Field) =>
    `${quoteName(name)} ${showType(type)}${nullable ? '' : ' NOT NULL'}`;
  const properties = Object.entries(PROPERTIES).map(([key, value]) => `'${key}' = '${value}'`);
  return [
    `CREATE TABLE ${table} (${fields.map(column).join(', ')}) USING iceberg`,
    partitionedBy.length > 0 ? `PARTITIONED BY (${partitionedBy.map(quoteName).join(', ')})` : '',
    `TBLPROPERTIES (${properties.join(', ')})`,
  ].join(' ');
}
