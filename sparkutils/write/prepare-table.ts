// Holding a table, and the rows for it, to its declaration.
import { differences } from '../dataset/conformance';
import type { Dataset } from '../dataset/dataset';
import { DataError, inWords, quoteAll } from '../errors';
import { type Field, sortedByName } from '../plan/data-type';
import type { SparkPlatform } from '../platform';
import { requirePlaced, requireSameZone, zonesDiffer } from '../sources/table/placement';
import { readVersion, requireNone } from '../sources/table/read';
import { type Alteration, evolve } from '../tables/evolution';
import { undeclaredIn, unite } from '../tables/open-schema';
import { timeColumnOf } from '../tables/partitions';
import type { StoredTable } from '../tables/store';
import type { Table } from '../tables/table';
import { type AnyWriteMode, changeOf, insertOnly } from '../tables/write-mode';

/** Creates the table, or alters it as far as is safe, so that it is as declared and has the columns that are `arriving`. */
export async function prepareTable(
  platform: SparkPlatform,
  table: Table,
  mode: AnyWriteMode,
  arriving: readonly Field[] = [],
): Promise<StoredTable> {
  const { engine, store } = platform;
  const name = platform.qualify(table.name);
  const { fields, insertOnly, storage } = table.with(arriving);
  const timeZone = table.partitionedBy?.timeZone;
  const layout = { fields, partitionedBy: partitionColumns(table), insertOnly, storage, timeZone };
  const stored = await store.openForWriting(engine, name, layout);
  const alterations = await requireWritable(platform, { table, mode, arriving }, stored);
  if (timeZone !== undefined && (stored.timeZone === undefined || zonesDiffer(table, stored))) {
    if (mode !== 'replace') await requirePlaced(platform, table, stored, undefined);
    await store.setTimeZone(engine, name, timeZone);
  } else if (alterations.length === 0) return stored;
  if (alterations.length > 0) await store.alter(engine, name, alterations);
  return store.openForWriting(engine, name, layout);
}

/** The table as it is before a write, in the columns that it is declared with. It is created or altered if need be. */
export async function pinForWriting(platform: SparkPlatform, table: Table, mode: AnyWriteMode) {
  let stored = await prepareTable(platform, table, mode);
  if (await alignVersion(platform, platform.qualify(table.name), stored)) {
    stored = await prepareTable(platform, table, mode);
  }
  const undeclared = undeclaredIn(stored.fields, table.fields);
  return {
    version: stored.version,
    undeclared,
    rows: readVersion(platform, table.with(undeclared), stored.version, {}),
  };
}

/** After a rollback, or a crash in mid-alteration, the current version has other columns than its table. Says if it had. */
export async function alignVersion(
  { engine, store }: SparkPlatform,
  table: string,
  stored: StoredTable | undefined,
): Promise<boolean> {
  if (!stored?.version) return false;
  const has = await engine.schema(store.scan(table, stored.version));
  if (differences(has, stored.fields, { exact: true }).length === 0) return false;
  await store.alter(engine, table, []);
  return true;
}

/** Refuses a table that exists unless it is as declared, or can be made so by the alterations that are returned. */
export async function requireWritable(
  platform: SparkPlatform,
  {
    table,
    mode,
    arriving = [],
  }: { readonly table: Table; readonly mode: AnyWriteMode; readonly arriving?: readonly Field[] },
  stored: StoredTable,
): Promise<readonly Alteration[]> {
  const name = platform.qualify(table.name);
  if (stored.insertOnly && mode !== 'append') throw insertOnly(name);
  // Should that write fail, its time column still shows readers that the rows are of the earlier zone.
  const mayChangeZone = mode === 'replace' && table.partitionedBy?.timeZone !== undefined && timeColumnOf(table);
  if (!mayChangeZone) requireSameZone(name, table, stored);

  const others = table.open ? unite(undeclaredIn(stored.fields, table.fields), arriving) : [];
  const { alterations, problems } = evolve(stored.fields, table.with(others).fields);
  const should = partitionColumns(table);
  // With other partitions, replacing a day would replace more than that day, or less.
  const is =
    changeOf(table, mode).kind === 'replace-interval'
      ? await platform.store.partitioningOf(platform.engine, name)
      : should;
  const misplaced =
    String(is) === String(should)
      ? []
      : [`it is partitioned by ${inWords(is) || 'nothing'}, not by ${quoteAll(should)}`];
  requireNone(name, [...problems, ...misplaced]);
  return alterations;
}

/** Has Spark analyse the rows, and refuses them unless they have the table's columns. It returns any others, which only an open table takes. */
export async function requireFit(platform: SparkPlatform, rows: Dataset<unknown>, table: Table): Promise<Field[]> {
  const given = await platform.engine.schema(rows.relation.plan);
  const problems = differences(given.map(sortedByName), table.fields.map(sortedByName), { exact: !table.open });
  if (problems.length === 0) return undeclaredIn(given, table.fields);
  throw new DataError(`The rows do not fit ${platform.qualify(table.name)}: ${problems.join('; ')}.`);
}

const partitionColumns = ({ partitionedBy }: Table) => (partitionedBy ? [partitionedBy.column] : []);
