// Finding, creating and altering tables of any format. Spark has no message for DDL, so these few statements are text.
import { DataError, hasErrorClass, SparkError } from '../errors';
import { type Field, quoteName, quoteText, showName, showType } from '../plan/data-type';
import type { Plan } from '../plan/plan';
import type { Engine } from '../spark/engine';
import type { Comments } from '../tables/descriptions';
import type { Alteration } from '../tables/evolution';
import { type Layout, type PartitionFacts, type StoredTable, type TableStore, TIME_ZONE } from '../tables/store';
import { parseTableName } from '../tables/table-name';
import type { Version } from '../tables/version';
import type { TableLocks } from './table-locks';

/** The version of how Headrace lays out a table and marks its commits. */
const FORMAT = '1';
/** That of a table of months, which a release that knows only the first would take for days, and replace as such. */
const FORMAT_OF_MONTHS = '2';
export const FORMAT_PROPERTY = 'headrace.format';

/** With it, a writer that has no declaration of the table is held to the rule too. */
const INSERT_ONLY = 'headrace.insert-only';

/** In hexadecimal, since Spark shows no value with a word such as "url" or "token" in it. */
const TIME_COLUMN = 'headrace.time-column';
const TIME_UNIT = 'headrace.time-unit';
const DESCRIBED = 'headrace.described';

export type Properties = ReadonlyMap<string, string>;

/** What differs between Iceberg's tables and Delta's. */
export interface Provider {
  readonly name: 'iceberg' | 'delta';
  /** As in "it is not …". */
  readonly title: string;
  /** A property that each of its tables shows. */
  readonly markerProperty: string;
  /** Properties that must be true before a write, also in a table that someone else has made. */
  readonly switches: readonly string[];
  propertiesFor(layout: Layout): Readonly<Record<string, string>>;
  partitionsFor(layout: Layout): readonly string[];
  /** A statement that only a Spark with this provider can run, and what to say if it cannot. */
  readonly probe: { readonly statement: string; readonly lack: string };
}

/** The part of a store that is the same for every format in a catalog of Spark's. */
export function catalogStore(
  provider: Provider,
  versionOf: (engine: Engine, table: string, properties: Properties) => Promise<Version | null>,
  /** For a format whose tables must be created one at a time. */
  locks?: TableLocks,
) {
  async function described(engine: Engine, table: string, properties: Properties): Promise<StoredTable> {
    const [fields, version] = await Promise.all([engine.schema(current(table)), versionOf(engine, table, properties)]);
    const column = properties.get(TIME_COLUMN);
    return {
      fields,
      version,
      insertOnly: properties.get(INSERT_ONLY) === 'true',
      timeZone: properties.get(TIME_ZONE),
      timeColumn: column && Buffer.from(column.slice('0x'.length), 'hex').toString(),
      byMonth: properties.get(TIME_UNIT) === 'month',
      described: properties.get(DESCRIBED),
    };
  }
  return {
    partitioningOf,
    requireSupport: (engine) => requireProvider(engine, provider),
    tablesIn: (engine, database) => tablesIn(engine, [database]),
    async dropDatabase(engine, database) {
      await engine.sql(`DROP DATABASE IF EXISTS ${quoteName(database)} CASCADE`);
    },
    openForSql: (engine, database) => ensureDatabase(engine, [database]).then(() => true),
    setComments,
    async setPartitionFacts(engine, table, facts) {
      // A format also says that Headrace has made the table, so someone else's gets none.
      const getsFormat = facts.byMonth && (await propertiesIn(engine, table, provider))?.has(FORMAT_PROPERTY);
      const properties = { ...propertiesOfFacts(facts), ...(getsFormat && { [FORMAT_PROPERTY]: FORMAT_OF_MONTHS }) };
      await setProperties(engine, table, properties);
    },
    async describe(engine, table) {
      const properties = await propertiesIn(engine, table, provider);
      return properties && described(engine, table, properties);
    },
    async openForWriting(engine, table, layout) {
      const ensure = () => ensureTable(engine, table, layout, provider);
      return described(engine, table, await (locks?.hold(table, ensure) ?? ensure()));
    },
  } satisfies Partial<TableStore>;
}

export const current = (table: string): Plan => ({ kind: 'catalog', identifier: table, options: {} });

export const at = (table: string, version: string): Plan => ({
  kind: 'catalog',
  identifier: table,
  options: { versionAsOf: version },
});

/** Undefined if there is no such table. */
export async function propertiesIn(engine: Engine, table: string, provider: Provider): Promise<Properties | undefined> {
  let properties: Properties;
  try {
    const rows = await engine.show('SHOW TBLPROPERTIES IDENTIFIER(:table)', { table }, ['key', 'value']);
    properties = new Map(rows.map(({ key, value }) => [String(key), String(value)]));
  } catch (error) {
    if (hasErrorClass(error, 'TABLE_OR_VIEW_NOT_FOUND', 'SCHEMA_NOT_FOUND')) return undefined;
    throw error;
  }
  if (!properties.has(provider.markerProperty)) throw new DataError(`${table} is not ${provider.title}.`);
  if (![FORMAT, FORMAT_OF_MONTHS].includes(properties.get(FORMAT_PROPERTY) ?? FORMAT)) {
    throw new DataError(`${table} was made by a newer Headrace. Upgrade to use it.`);
  }
  return properties;
}

async function ensureTable(engine: Engine, table: string, layout: Layout, provider: Provider): Promise<Properties> {
  const properties = await propertiesIn(engine, table, provider);
  if (!properties) {
    await ensureDatabase(engine, parseTableName(table).slice(0, -1));
    await createOnce(
      () => engine.sql(createTable(table, layout, provider)),
      () => propertiesIn(engine, table, provider),
    ).catch(async (error: unknown) => {
      if (hasErrorClass(error, 'DATA_SOURCE_NOT_FOUND')) await requireProvider(engine, provider);
      throw hasErrorClass(error, ...FOLDER_TAKEN) ? folderTaken(error as SparkError) : error;
    });
    return ensureTable(engine, table, layout, provider);
  }
  const wanted = [...provider.switches, ...(layout.insertOnly ? [INSERT_ONLY] : [])];
  const unset = wanted.filter((key) => properties.get(key) !== 'true');
  for (const key of unset) await switchOn(engine, table, key);
  return new Map([...properties, ...unset.map((key) => [key, 'true'] as const)]);
}

const FOLDER_TAKEN = ['DELTA_CREATE_TABLE_WITH_NON_EMPTY_LOCATION', 'DELTA_CREATE_TABLE_WITH_DIFFERENT_PROPERTY'];

/** Delta fills a new table's folder before it tells the catalog, so another worker may be halfway through making it. */
function folderTaken(cause: SparkError): SparkError {
  const { message, errorClass, sqlState, javaClass } = cause;
  const advice = 'If no other run is creating this table, move that folder away and run again.';
  return new SparkError(`${message} ${advice}`, { retryable: true, errorClass, sqlState, javaClass, cause });
}

export async function switchOn(engine: Engine, table: string, property: string): Promise<void> {
  await engine.sql(`ALTER TABLE IDENTIFIER(:table) SET TBLPROPERTIES ('${property}' = 'true')`, { table });
}

const LACKS = [
  'PARSE_SYNTAX_ERROR',
  'CATALOG_NOT_FOUND',
  'MISSING_CATALOG_ABILITY',
  'FAILED_TO_LOAD_ROUTINE',
  '_LEGACY_ERROR_TEMP_1184',
];

async function requireProvider(engine: Engine, { probe }: Provider): Promise<void> {
  await engine.sql(probe.statement).catch((error: unknown) => {
    if (hasErrorClass(error, 'TABLE_OR_VIEW_NOT_FOUND')) return;
    // Any other is about the connection, an option, or the catalog's own database.
    if (!hasErrorClass(error, ...LACKS)) throw error;
    throw new DataError(probe.lack, { cause: error });
  });
}

export async function alterTable(engine: Engine, table: string, alteration: Alteration): Promise<void> {
  const path = alteration.path.map(quoteName).join('.');
  const clause =
    alteration.kind === 'allow-nulls'
      ? `ALTER COLUMN ${path} DROP NOT NULL`
      : alteration.kind === 'widen'
        ? `ALTER COLUMN ${path} TYPE ${showType(alteration.type)}`
        : `ADD COLUMN ${path} ${showType(alteration.type)}`;
  await alter(engine, table, clause);
}

export function setProperties(engine: Engine, table: string, properties: Record<string, string>): Promise<void> {
  return alter(engine, table, `SET ${propertiesClause(properties)}`);
}

async function setComments(engine: Engine, table: string, comments: Comments): Promise<void> {
  const columns = [...comments.columns].map(([name, text]) => `${quoteName(name)} COMMENT ${quoteText(text)}`);
  if (columns.length > 0) await alter(engine, table, `ALTER COLUMN ${columns.join(', ')}`);
  // The digest comes last, so that the next write finishes what a crash has left.
  const properties = { ...(comments.table !== undefined && { comment: comments.table }), [DESCRIBED]: comments.digest };
  await setProperties(engine, table, properties);
}

async function alter(engine: Engine, table: string, clause: string): Promise<void> {
  // The other runs of a backfill are making the same change. A store retries a commit of rows, but not one of columns.
  for (let tries = 1; ; tries++) {
    try {
      await engine.sql(`ALTER TABLE ${table} ${clause}`);
      return;
    } catch (error) {
      if (hasErrorClass(error, 'FIELD_ALREADY_EXISTS')) return;
      if (tries === 20 || !(isConflict(error) || /already exists/.test(String(error)))) throw error;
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
  const rows = await engine.show('DESCRIBE TABLE EXTENDED IDENTIFIER(:table)', { table }, ['col_name', 'data_type']);
  return String(rows.findLast((row) => row.col_name === 'Location')?.data_type);
}

/** The table's own comment, and those of its columns by name. */
export async function commentsOf(engine: Engine, table: string, fields: readonly Field[]) {
  const statement = 'DESCRIBE TABLE EXTENDED IDENTIFIER(:table)';
  const rows = await engine.show(statement, { table }, ['col_name', 'data_type', 'comment']);
  const details = rows.slice(rows.findLastIndex((row) => row.col_name === '# Detailed Table Information'));
  return {
    table: details.find((row) => row.col_name === 'Comment')?.data_type as string | undefined,
    columns: new Map(fields.map(({ name }, place) => [name, (rows[place]?.comment ?? '') as string])),
  };
}

const CONFLICTS =
  /iceberg\.exceptions\.(Validation|CommitFailed|DuplicateWAPCommit|CherrypickAncestorCommit)|delta\.exceptions\.(Concurrent|MetadataChanged|ProtocolChanged)/;

/** Whether a commit was refused because of another. */
export function isConflict(error: unknown): boolean {
  return raisedBy(error, CONFLICTS) || isOutOfSequence(error);
}

/** A REST catalog can refuse one of two commits that meet as a bad request, which Iceberg does not try again. */
export function isOutOfSequence(error: unknown): boolean {
  return raisedBy(error, /iceberg\.exceptions\.BadRequest/) && String(error).includes('sequence number');
}

function raisedBy(error: unknown, javaClass: RegExp): boolean {
  return error instanceof SparkError && javaClass.test(error.javaClass ?? '');
}

async function ensureDatabase(engine: Engine, parts: readonly string[]): Promise<void> {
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

function createTable(table: string, layout: Layout, provider: Provider): string {
  const { comments } = layout;
  const comment = (text: string | undefined) => (text ? ` COMMENT ${quoteText(text)}` : '');
  const column = ({ name, type, nullable }: Field) =>
    `${quoteName(name)} ${showType(type)}${nullable ? '' : ' NOT NULL'}${comment(comments?.columns.get(name))}`;
  const properties = {
    ...provider.propertiesFor(layout),
    [FORMAT_PROPERTY]: layout.byMonth ? FORMAT_OF_MONTHS : FORMAT,
    ...(layout.insertOnly && { [INSERT_ONLY]: 'true' }),
    ...propertiesOfFacts(layout),
    ...(comments && { [DESCRIBED]: comments.digest }),
  };
  const partitions = provider.partitionsFor(layout);
  return [
    `CREATE TABLE ${table} (${layout.fields.map(column).join(', ')}) USING ${provider.name}${comment(comments?.table)}`,
    partitions.length > 0 ? `PARTITIONED BY (${partitions.join(', ')})` : '',
    propertiesClause(properties),
  ].join(' ');
}

function propertiesOfFacts({ timeZone, timeColumn, byMonth }: PartitionFacts): Record<string, string> {
  return {
    ...(timeZone !== undefined && { [TIME_ZONE]: timeZone }),
    ...(timeColumn !== undefined && { [TIME_COLUMN]: `0x${Buffer.from(timeColumn).toString('hex')}` }),
    ...(byMonth && { [TIME_UNIT]: 'month' }),
  };
}

function propertiesClause(properties: Readonly<Record<string, string>>): string {
  const pairs = Object.entries(properties).map((pair) => pair.map(quoteText).join(' = '));
  return `TBLPROPERTIES (${pairs.join(', ')})`;
}
