import { randomUUID } from 'node:crypto';
import { SparkError } from '../connect/spark-error';
import { operand } from '../dataset/column';
import type { Engine, TableWrite } from '../dataset/engine';
import { call } from '../dataset/expression';
import { filter, type Plan } from '../dataset/plan';
import { inAnyOf, inInterval, listPartitions, type Partition } from './partitions';
import { ensureDatabase, ensureTable, partitioningOf, propertiesOf } from './iceberg-catalog';
import { partitionsOf, revisionsOf } from './iceberg-history';
import type { Layout, Revision, StagedWrite, Staging, StoredTable, TableStore, Version, Write } from './store';

const STAGED = `
  SELECT snapshot_id, summary['added-records'] AS added FROM IDENTIFIER(:snapshots) WHERE summary['wap.id'] = :id`;

// A snapshot that was fast-forwarded keeps its id; one that was replayed on a newer state names it as published.
const PUBLISHED = `
  SELECT snapshot_id FROM IDENTIFIER(:snapshots)
  WHERE startswith(coalesce(summary['published-wap-id'], summary['wap.id']), :id)
    AND snapshot_id IN (SELECT snapshot_id FROM IDENTIFIER(:history) WHERE is_current_ancestor)`;

/** How often a publish starts over because another writer got in first. Under the table's lease, none does. */
const MAX_RESTAGES = 8;

/** Tables in Spark's Iceberg catalog, written with Iceberg's write-audit-publish. */
export class IcebergStore implements TableStore {
  async describe(engine: Engine, table: string): Promise<StoredTable | undefined> {
    const snapshot = (await propertiesOf(engine, table))?.get('current-snapshot-id');
    if (snapshot === undefined) return undefined;
    return { fields: await engine.schema(current(table)), version: snapshot === 'none' ? null : snapshot };
  }

  openForWriting(engine: Engine, table: string, layout: Layout): Promise<void> {
    return ensureTable(engine, table, layout);
  }

  async layoutOf(engine: Engine, table: string): Promise<Layout> {
    return { fields: await engine.schema(current(table)), partitionedBy: await partitioningOf(engine, table) };
  }

  scan(table: string, version: Version): Plan {
    return { kind: 'catalog', identifier: table, options: { versionAsOf: version } };
  }

  async stage(engine: Engine, { table, id, change }: Write, rows: Plan) {
    // Days are replaced by a dynamic overwrite, the one kind that can be published after other days have changed.
    const how = (
      {
        append: { mode: 'append' },
        'replace-interval': { mode: 'overwrite-partitions' },
        'replace-table': EVERYTHING,
      } as const
    )[change.kind];
    const metrics = await stageAs(id, engine, rows, { identifier: table, ...how });
    return { ...(await findStaged(engine, table, id)), metrics };
  }

  async publish(engine: Engine, staged: StagedWrite): Promise<Version | null> {
    const { table, id, change } = staged;
    for (let round = 0; ; round++) {
      const published = await this.findPublished(engine, table, id);
      if (published !== undefined) return published;

      // A dynamic overwrite never empties a day. And nothing but an append can be replayed over a change to its rows.
      const restage = change.kind !== 'append' && (round > 0 || (await mustEmpty(engine, staged)));
      if (!restage && staged.version === null) return (await this.describe(engine, table))?.version ?? null;
      try {
        const wapId = restage ? await this.restage(engine, staged) : id;
        const [row] = await engine.sql('CALL system.publish_changes(:table, :wapId)', { table, wapId });
        return String(row?.current_snapshot_id);
      } catch (error) {
        if (round === MAX_RESTAGES || !isConflict(error)) throw error;
      }
    }
  }

  async findPublished(engine: Engine, table: string, id: string): Promise<Version | undefined> {
    const [row] = await engine.sql(PUBLISHED, { snapshots: `${table}.snapshots`, history: `${table}.history`, id });
    return row && String(row.snapshot_id);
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

  /** Copies the rows that were checked into an overwrite by filter, on top of the table as it is now. */
  private async restage(engine: Engine, { table, id, change, version, filled }: StagedWrite): Promise<string> {
    let rows: Plan = version === null ? { kind: 'limit', input: current(table), rows: 0 } : this.scan(table, version);
    let how: TableWrite = { identifier: table, ...EVERYTHING };
    if (change.kind === 'replace-interval') {
      rows = filter(rows, inAnyOf(change, filled));
      how = { ...how, where: inInterval(change) };
    }
    // It starts with the write's id, by which it is found later; it differs, since Iceberg refuses an id used twice.
    const wapId = `${id}.${randomUUID()}`;
    await stageAs(wapId, engine, rows, how);
    return wapId;
  }
}

const EVERYTHING = { mode: 'overwrite', where: operand(true).node } as const;

const current = (table: string): Plan => ({ kind: 'catalog', identifier: table, options: {} });

function stageAs(wapId: string, engine: Engine, rows: Plan, how: TableWrite) {
  return engine.with({ conf: { 'spark.wap.id': wapId } }).write(rows, how);
}

async function findStaged(engine: Engine, table: string, id: string): Promise<Staging> {
  const [row] = await engine.sql(STAGED, { snapshots: `${table}.snapshots`, id });
  return { version: row ? String(row.snapshot_id) : null, rows: Number(row?.added ?? 0) };
}

async function mustEmpty(engine: Engine, { table, change, filled }: StagedWrite): Promise<boolean> {
  if (
    change.kind !== 'replace-interval' ||
    (change.type !== 'timestamp' && filled.length === listPartitions(change).length)
  ) {
    return false;
  }
  const unfilled = filter(filter(current(table), inInterval(change)), call('not', inAnyOf(change, filled)));
  return (await engine.rows({ kind: 'limit', input: unfilled, rows: 1 })).length > 0;
}

function isConflict(error: unknown): boolean {
  return (
    error instanceof SparkError &&
    /iceberg\.exceptions\.(Validation|CommitFailed|DuplicateWAPCommit|CherrypickAncestorCommit)/.test(
      error.javaClass ?? '',
    )
  );
}
