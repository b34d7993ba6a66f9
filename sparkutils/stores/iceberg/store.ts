import type { Engine } from '../../spark/engine';
import type { Plan } from '../../plan/plan';
import {
  alterTable,
  at,
  current,
  declaredBy,
  ensureDatabase,
  ensureTable,
  isOutOfSequence,
  partitioningOf,
  type Properties,
  requireProvider,
  setTimeZone,
  tablesIn,
} from '../catalog';
import type { Alteration } from '../../tables/evolution';
import { ICEBERG, propertiesOf } from './provider';
import { partitionsOf, revisionsOf } from './history';
import { discard, findPublished, publish } from './publish';
import { moveToCurrentSpec } from './partition-specs';
import { findStaged, howToStage, nothingOf, stagingAs, versionBy } from './stage';
import { icebergUpkeep } from './upkeep';
import type { Partition } from '../../tables/partitions';
import { mergeInto } from '../replaced-rows';
import type { Layout, Revision, StagedWrite, Staging, StoredTable, TableStore, Version, Write } from '../../tables/store';
import { Turns } from '../table-locks';

const MAX_STAGINGS = 5;

/** Tables in Spark's Iceberg catalog, written with Iceberg's write-audit-publish. */
export class IcebergStore implements TableStore {
  readonly upkeep = icebergUpkeep;
  readonly setTimeZone = setTimeZone;

  private readonly turns = new Turns();

  requireSupport(engine: Engine): Promise<void> {
    return requireProvider(engine, ICEBERG);
  }

  async describe(engine: Engine, table: string): Promise<StoredTable | undefined> {
    const properties = await propertiesOf(engine, table);
    return properties && described(engine, table, properties);
  }

  async openForWriting(engine: Engine, table: string, layout: Layout): Promise<StoredTable> {
    return described(engine, table, await ensureTable(engine, table, layout, ICEBERG));
  }

  partitioningOf(engine: Engine, table: string): Promise<string[]> {
    return partitioningOf(engine, table);
  }

  async alter(engine: Engine, table: string, alterations: readonly Alteration[]): Promise<void> {
    for (const alteration of alterations) await alterTable(engine, table, alteration);
    // A snapshot is read with the columns that it was written with, so readers need a new one.
    await engine.write(nothingOf(table), { identifier: table, mode: 'append' });
  }

  async drop(engine: Engine, table: string): Promise<void> {
    await engine.sql('DROP TABLE IF EXISTS IDENTIFIER(:table) PURGE', { table });
  }

  tablesIn(engine: Engine, database: string): Promise<string[]> {
    return tablesIn(engine, [database]);
  }

  scan(table: string, version: Version): Plan {
    return at(table, version);
  }

  scanAppended(table: string, { base, version }: Staging & { readonly version: Version }): Plan {
    if (!base) return at(table, version);
    return { kind: 'catalog', identifier: table, options: { 'start-snapshot-id': base, 'end-snapshot-id': version } };
  }

  async stage(engine: Engine, write: Write, rows: Plan) {
    if (write.change.kind === 'replace-interval') await moveToCurrentSpec(engine, write.table, write.change);
    for (let tries = 1; ; tries++) {
      try {
        const metrics = await stagingAs(write.id, engine).write(rows, howToStage(write));
        return { ...(await findStaged(engine, write.table, write.id)), metrics };
      } catch (error) {
        if (tries === MAX_STAGINGS || !isOutOfSequence(error)) throw error;
      }
    }
  }

  async stageMerge(engine: Engine, { table, id }: Write, keys: readonly string[], source: Version): Promise<Staging> {
    await stagingAs(id, engine).sql(
      mergeInto(table, `(SELECT * FROM ${table} VERSION AS OF '${BigInt(source)}')`, keys),
    );
    return findStaged(engine, table, id);
  }

  discard(engine: Engine, table: string, id: string): Promise<void> {
    return discard(engine, table, id);
  }

  publish(engine: Engine, staged: StagedWrite): Promise<Version | null> {
    return this.turns.take(staged.table, () => publish(engine, staged));
  }

  findPublished(engine: Engine, table: string, id: string): Promise<Version | undefined> {
    return findPublished(engine, table, id);
  }

  revisionsOf(engine: Engine, table: string, column: string | undefined): Promise<Revision[]> {
    return revisionsOf(engine, table, column);
  }

  partitionsOf(engine: Engine, table: string, column: string): Promise<Partition[]> {
    return partitionsOf(engine, table, column);
  }

  async openForSql(engine: Engine, database: string): Promise<boolean> {
    await ensureDatabase(engine, [database]);
    return true;
  }
}

async function described(engine: Engine, table: string, properties: Properties): Promise<StoredTable> {
  const fields = await engine.schema(current(table));
  return { fields, version: versionBy(properties), ...declaredBy(properties) };
}
