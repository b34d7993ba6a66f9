import { quoteName } from '../../plan/data-type';
import type { Engine } from '../../spark/engine';
import type { Plan } from '../../plan/plan';
import {
  alterTable,
  current,
  declaredBy,
  ensureDatabase,
  ensureTable,
  partitioningOf,
  type Properties,
  propertiesIn,
  requireProvider,
  setTimeZone,
  switchOn,
  tablesIn,
} from '../catalog';
import { DELTA } from './provider';
import { currentVersion, findPublished, revisionsOf } from './history';
import { discard, publish } from './publish';
import { type Draft, draftIn, dropTable, isStagedTable, scan, stage, versionOf } from './stage';
import type { Alteration } from '../../tables/evolution';
import type { Partition } from '../../tables/partitions';
import type { Layout, StagedWrite, Staging, StoredTable, TableStore, Version, Write } from '../../tables/store';
import { Turns } from '../table-locks';

/** Delta Lake tables in Spark's session catalog. */
export class DeltaStore implements TableStore {
  readonly partitioningOf = partitioningOf;
  readonly setTimeZone = setTimeZone;
  readonly drop = dropTable;
  readonly scan = scan;
  readonly stage = stage;
  readonly discard = discard;
  readonly findPublished = findPublished;
  readonly revisionsOf = revisionsOf;

  private readonly turns = new Turns();

  requireSupport(engine: Engine): Promise<void> {
    return requireProvider(engine, DELTA);
  }

  async describe(engine: Engine, table: string): Promise<StoredTable | undefined> {
    const properties = await propertiesIn(engine, table, DELTA);
    return properties && described(engine, table, properties);
  }

  /** In turn, since Delta writes its log before it asks the catalog whether the name is free. */
  async openForWriting(engine: Engine, table: string, layout: Layout): Promise<StoredTable> {
    return described(engine, table, await this.turns.take(table, () => ensureTable(engine, table, layout, DELTA)));
  }

  async alter(engine: Engine, table: string, alterations: readonly Alteration[]): Promise<void> {
    if (alterations.some(({ kind }) => kind === 'widen')) await switchOn(engine, table, 'delta.enableTypeWidening');
    for (const alteration of alterations) await alterTable(engine, table, alteration);
  }

  async tablesIn(engine: Engine, database: string): Promise<string[]> {
    return (await tablesIn(engine, [database])).filter((table) => !isStagedTable(table));
  }

  scanAppended(_: string, { version }: Staging & { readonly version: Version }): Plan {
    return current((draftIn(version) as Draft).rows);
  }

  async stageMerge(engine: Engine, { table, change }: Write, _: readonly string[], source: Version): Promise<Staging> {
    const base = await currentVersion(engine, table);
    return { rows: 0, base, version: versionOf({ ...(draftIn(source) as Draft), base, change }) };
  }

  publish(engine: Engine, staged: StagedWrite): Promise<Version | null> {
    return this.turns.take(staged.table, () => publish(engine, staged));
  }

  async partitionsOf(engine: Engine, table: string, column: string): Promise<Partition[]> {
    const rows = await engine.sql(`SELECT DISTINCT ${quoteName(column)} AS value FROM IDENTIFIER(:table)`, { table });
    return rows.map(({ value }) => value as Partition);
  }

  async openForSql(engine: Engine, database: string): Promise<boolean> {
    await ensureDatabase(engine, [database]);
    return true;
  }
}

async function described(engine: Engine, table: string, properties: Properties): Promise<StoredTable> {
  const [fields, version] = await Promise.all([engine.schema(current(table)), currentVersion(engine, table)]);
  return { fields, version, ...declaredBy(properties) };
}
