// A copy of a table for engines that cannot read its format: Parquet files under an external table of Hive's.
import { randomBytes } from 'node:crypto';
import { basename } from 'node:path';
import { fieldOf, lambda } from '../convert/sql';
import { Dataset } from '../dataset/dataset';
import { relationOf } from '../dataset/relation';
import { DataError } from '../errors';
import { absolutePath, joinPath } from '../places/paths';
import { placeOf } from '../places/places';
import {
  BOOLEAN,
  type DataType,
  DATE,
  type Field,
  hasKind,
  lenient,
  quoteName,
  showType,
  TIMESTAMP_NTZ,
} from '../plan/data-type';
import { anyOf, call, columnRef, type Expression, literal } from '../plan/expression';
import { filter, project } from '../plan/plan';
import type { SparkPlatform } from '../platform';
import { readTableAsDataFrame } from '../sources/table/read';
import { parseTableName } from '../tables/table-name';
import { writeToFile } from './write-file';

/** A server that takes Hive's SQL, in one of its databases. */
export interface HiveDatabase {
  readonly database: string;
  rowsOf(sql: string): Promise<readonly (readonly unknown[])[]>;
}

/** The name of one export's folder. They sort by time, and mark a table as one that may be replaced. */
const EXPORT = /^headrace-export-\d{13}-[\da-f]{8}$/;

/** Whatever the server's default is. */
const KEEPS_FILES = "TBLPROPERTIES ('external.table.purge' = 'false')";

/**
 * Each export goes into a new folder, and then one change in the metastore points the table at it. The folder before
 * stays, for the queries that are reading it.
 */
export async function exportToHive(
  platform: SparkPlatform,
  table: string,
  hive: HiveDatabase,
  location: string,
): Promise<void> {
  const name = plainName(parseTableName(table).at(-1) ?? table, 'The table');
  const source = await readTableAsDataFrame(platform, table);
  const fields = (await source.schema()).map((field) => lenient({ ...field, type: withoutZones(field.type) }));
  const columns = fields.map((field) => [plainName(field.name, 'The column'), hiveType(field.type)] as const);
  await refuseEarlyDates(source, fields, table);
  const before = await describe(hive, name);
  if (before && !EXPORT.test(before.folder)) {
    throw new DataError(
      `The server has a table ${hive.database}.${name} that is no export of Headrace's, so it was left as it is.`,
    );
  }

  const parent = joinPath(absolutePath(location), `${hive.database}/${name}`);
  const [place, id] = [placeOf(parent), `${Date.now()}-${randomBytes(4).toString('hex')}`];
  const folder = joinPath(parent, `headrace-export-${id}`);
  const list = columns.map(([column, type]) => `${quoteName(column)} ${type}`).join(', ');
  const at = `LOCATION '${place.uriOf(folder).replace(/['\\]/g, '\\$&')}'`;
  const create = (table: string) =>
    hive.rowsOf(`CREATE EXTERNAL TABLE ${table} (${list}) STORED AS PARQUET ${at} ${KEEPS_FILES}`);

  try {
    await writeToFile(castTo(source, fields), folder, { format: 'parquet' });
    // A server that does not see the folder makes an empty one on its own disk, and reports success.
    const trial = `headrace_export_${id.replace('-', '_')}`;
    await create(trial);
    const counted = await hive
      .rowsOf(`SELECT COUNT(*) FROM ${trial}`)
      .finally(() => hive.rowsOf(`DROP TABLE ${trial}`));
    const [seen, written] = [Number(counted[0]?.[0]), await source.count()];
    if (seen !== written) {
      throw new DataError(
        `The server finds ${seen} of the ${written} rows of ${table} under ${parent}, so nothing was exported. Name a location that it sees by the same path.`,
      );
    }
  } catch (error) {
    await place.removeFolder(folder).catch(() => undefined);
    throw error;
  }

  const target = quoteName(name);
  if (!before) {
    await create(target);
    return;
  }
  // The columns go first, since the earlier files can be read with them, and the server may refuse them.
  if (before.columns !== columns.join().replaceAll('`', '')) {
    await hive.rowsOf(`ALTER TABLE ${target} REPLACE COLUMNS (${list})`);
  }
  await hive.rowsOf(`ALTER TABLE ${target} SET ${at}`);

  for await (const { path } of place.list(parent)) {
    if (EXPORT.test(basename(path)) && basename(path) < before.folder) await place.removeFolder(path);
  }
}

/** Undefined if there is no such table. */
async function describe(hive: HiveDatabase, name: string) {
  const cellsOf = async (sql: string) => (await hive.rowsOf(sql)).map((row) => row.map((cell) => String(cell).trim()));
  if (!(await cellsOf('SHOW TABLES')).some(([table]) => table === name)) return undefined;
  const location = (await cellsOf(`DESCRIBE FORMATTED ${quoteName(name)}`)).find(([key]) => key === 'Location:');
  const columns = (await cellsOf(`DESCRIBE ${quoteName(name)}`)).map((cells) => cells.slice(0, 2));
  return { folder: basename(location?.[1] ?? ''), columns: columns.join() };
}

function plainName(name: string, what: string): string {
  if (/^\w+$/.test(name)) return name.toLowerCase();
  throw new DataError(
    `${what} ${JSON.stringify(name)} cannot be exported: in Hive, a name has only letters, digits and _.`,
  );
}

/** Before this day, Hive takes a date in Spark's Parquet for one of the Julian calendar, and so shows another. */
const FIRST_DATE = '1582-10-15';

async function refuseEarlyDates({ relation, engine }: Dataset<unknown>, fields: readonly Field[], table: string) {
  for (const { name, type } of fields.filter(({ type }) => hasKind(type, 'date'))) {
    const early = filter(relation.plan, hasEarlyDate(columnRef(name), type));
    if ((await engine.rows({ kind: 'limit', input: early, rows: 1 })).length === 0) continue;
    throw new DataError(
      `${table} cannot be exported: its column ${name} has a date before ${FIRST_DATE}, which Hive would read as another day.`,
    );
  }
}

function hasEarlyDate(value: Expression, type: DataType): Expression {
  const inAny = (items: Expression, item: DataType) =>
    call(
      'exists',
      items,
      lambda((each) => hasEarlyDate(each, item)),
    );
  switch (type.kind) {
    case 'date':
      return call('<', value, literal(FIRST_DATE, DATE));
    case 'array':
      return inAny(value, type.element.type);
    case 'map':
      return anyOf([inAny(call('map_keys', value), type.key), inAny(call('map_values', value), type.value.type)]);
    case 'struct':
      return anyOf(type.fields.map((field) => hasEarlyDate(fieldOf(value, field.name), field.type)));
    default:
      return literal(false, BOOLEAN);
  }
}

/** Hive's timestamp has no zone. Given an instant, it would show the time in its server's zone, and not in UTC. */
function withoutZones(type: DataType): DataType {
  switch (type.kind) {
    case 'timestamp':
      return TIMESTAMP_NTZ;
    case 'array':
      return { ...type, element: { ...type.element, type: withoutZones(type.element.type) } };
    case 'map':
      return { ...type, key: withoutZones(type.key), value: { ...type.value, type: withoutZones(type.value.type) } };
    case 'struct':
      return { ...type, fields: type.fields.map((field) => ({ ...field, type: withoutZones(field.type) })) };
    default:
      return type;
  }
}

function hiveType(type: DataType): string {
  switch (type.kind) {
    case 'long':
      return 'bigint';
    case 'timestamp_ntz':
      return 'timestamp';
    case 'array':
      return `array<${hiveType(type.element.type)}>`;
    case 'map':
      return `map<${hiveType(type.key)},${hiveType(type.value.type)}>`;
    case 'struct':
      return `struct<${type.fields.map((field) => `${quoteName(plainName(field.name, 'The field'))}:${hiveType(field.type)}`).join()}>`;
    default:
      return showType(type);
  }
}

function castTo({ relation, engine }: Dataset<unknown>, fields: readonly Field[]): Dataset<unknown> {
  const columns = fields.map(({ name, type }) => ({
    name,
    value: { kind: 'cast', input: columnRef(name), type, orNull: false } as const,
  }));
  return new Dataset(relationOf(project(relation.plan, columns), fields), engine);
}
