// Holding a table, and the rows for it, to its declaration.
import { differences } from '../dataset/conformance';
import type { Field } from '../dataset/data-type';
import type { Dataset } from '../dataset/dataset';
import { DataError, inWords, quoteAll } from '../errors';
import type { SparkPlatform } from '../platform';
import { type Alteration, evolve } from './evolution';
import { undeclaredIn, unite } from './open-schema';
import { readVersion, requireNone, undeclaredOf } from './read';
import type { Layout, StoredTable } from './store';
import type { Table } from './table';
import { type AnyWriteMode, changeOf, insertOnly } from './write-mode';

/** Creates the table, or alters it as far as is safe, so that it is as declared. */
export async function readyForWriting(platform: SparkPlatform, table: Table, mode: AnyWriteMode): Promise<Layout> {
  const { engine, store } = platform;
  const name = platform.qualify(table.name);
  await store.openForWriting(engine, name, declaredLayout(table));
  const { layout, alterations } = await requireWritable(platform, table, mode);
  if (alterations.length === 0) return layout;
  await store.alter(engine, name, alterations);
  return store.layoutOf(engine, name);
}

/** After a rollback, or a crash in mid-alteration, the current version has other columns than its table. */
export async function alignVersion({ engine, store }: SparkPlatform, table: string): Promise<StoredTable | undefined> {
  const stored = await store.describe(engine, table);
  if (!stored?.version) return stored;
  const has = await engine.schema(store.scan(table, stored.version));
  if (differences(has, stored.fields, { exact: true }).length === 0) return stored;
  await store.alter(engine, table, []);
  return store.describe(engine, table);
}

/** Refuses a table that exists unless it is as declared, or can be made so. */
export async function requireWritable(
  platform: SparkPlatform,
  table: Table,
  mode: AnyWriteMode,
): Promise<{ layout: Layout; alterations: readonly Alteration[] }> {
  const name = platform.qualify(table.name);
  const layout = await platform.store.layoutOf(platform.engine, name);
  if (layout.insertOnly && mode !== 'append') throw insertOnly(name);

  const others = table.open ? undeclaredIn(layout.fields, table.fields) : [];
  const { alterations, problems } = evolve(layout.fields, [...table.fields, ...others]);
  const { partitionedBy } = declaredLayout(table);
  // With other partitions, replacing a day would replace more than that day, or less.
  const misplaced =
    changeOf(table, mode).kind === 'replace-interval' && String(layout.partitionedBy) !== String(partitionedBy)
      ? [`it is partitioned by ${inWords(layout.partitionedBy) || 'nothing'}, not by ${quoteAll(partitionedBy)}`]
      : [];
  requireNone(name, [...problems, ...misplaced]);
  return { layout, alterations };
}

/**
 * Has Spark analyse the rows, and refuses them unless they have exactly the table's columns. An open table takes others
 * too, and those that it would then have are returned.
 */
export async function requireFit(platform: SparkPlatform, rows: Dataset<unknown>, table: Table): Promise<Field[]> {
  const name = platform.qualify(table.name);
  const given = await platform.engine.schema(rows.relation.plan);
  const problems = differences(given, table.fields, { exact: !table.open });
  if (problems.length > 0) throw new DataError(`The rows do not fit ${name}: ${problems.join('; ')}.`);
  return table.open ? unite(await undeclaredOf(platform, table), undeclaredIn(given, table.fields)) : [];
}

/** The table as it is before a write, in the columns that it has after. It is created or altered if need be. */
export async function pinForWriting(platform: SparkPlatform, table: Table, mode: AnyWriteMode) {
  const name = platform.qualify(table.name);
  await readyForWriting(platform, table, mode);
  const { version = null, fields = [] } = (await alignVersion(platform, name)) ?? {};
  const undeclared = table.open ? undeclaredIn(fields, table.fields) : [];
  return { version, undeclared, rows: readVersion(platform, table.with(undeclared), version, {}) };
}

function declaredLayout({ fields, partitionedBy, insertOnly, storage }: Table): Layout {
  return { fields, partitionedBy: partitionedBy ? [partitionedBy.column] : [], insertOnly, storage };
}
