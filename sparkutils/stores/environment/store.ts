// Any store, with environments. Production's tables pass through as they are, and are never written on an environment's behalf.
import { randomUUID } from 'node:crypto';
import { columnRef } from '../../plan/expression';
import { type Plan, project } from '../../plan/plan';
import type { Engine } from '../../spark/engine';
import type { Alteration } from '../../tables/evolution';
import { undeclaredIn } from '../../tables/open-schema';
import type { Partition } from '../../tables/partitions';
import {
  type Change,
  type Layout,
  type MergeSource,
  type Revision,
  type StagedVersion,
  type StagedWrite,
  type StoredTable,
  type TableStore,
  type Write,
  WriteConflict,
} from '../../tables/store';
import { environmentOfTable, inProduction } from '../../tables/table-name';
import type { Upkeep } from '../../tables/upkeep';
import type { Version } from '../../tables/version';
import type { EnvironmentLog, LogEntry, TableEvent } from './log';
import { combined, isOfOneKind, type Overlay, overlayOf, scanOverlay, versionOfOverlay, WHOLE } from './overlay';
import { asSeen, type EnvironmentTable, inheritedFields, readEnvironmentTable } from './table';

export class EnvironmentStore implements TableStore {
  readonly upkeep?: Upkeep;

  constructor(
    /** Under an environment's names, it has just the environment's own rows. */
    readonly plain: TableStore,
    private readonly log: EnvironmentLog,
  ) {
    const { upkeep } = plain;
    if (!upkeep) return;
    const snapshotsOf: Upkeep['snapshotsOf'] = async (engine, table, options) =>
      (await this.lacksOwn(engine, table)) ? [] : upkeep.snapshotsOf(engine, table, options);
    this.upkeep = { ...upkeep, snapshotsOf };
  }

  requireSupport: TableStore['requireSupport'] = (...given) => this.plain.requireSupport(...given);
  setPartitionFacts: TableStore['setPartitionFacts'] = (...given) => this.plain.setPartitionFacts(...given);
  setComments: TableStore['setComments'] = (...given) => this.plain.setComments(...given);
  alter: TableStore['alter'] = (...given) => this.plain.alter(...given);
  discard: TableStore['discard'] = (...given) => this.plain.discard(...given);
  findPublished: TableStore['findPublished'] = (...given) => this.plain.findPublished(...given);
  dropDatabase: TableStore['dropDatabase'] = (...given) => this.plain.dropDatabase(...given);
  tablesIn: TableStore['tablesIn'] = (...given) => this.plain.tablesIn(...given);
  openForSql: TableStore['openForSql'] = (...given) => this.plain.openForSql(...given);

  read(engine: Engine, table: string): Promise<EnvironmentTable> {
    return readEnvironmentTable(engine, this.plain, this.log, table);
  }

  async describe(engine: Engine, table: string): Promise<StoredTable | undefined> {
    return isInEnvironment(table) ? asSeen(await this.read(engine, table)) : this.plain.describe(engine, table);
  }

  async partitioningOf(engine: Engine, table: string): Promise<readonly string[]> {
    return this.plain.partitioningOf(engine, (await this.lacksOwn(engine, table)) ? inProduction(table) : table);
  }

  async openForWriting(engine: Engine, table: string, layout: Layout): Promise<StoredTable> {
    if (!isInEnvironment(table)) return this.plain.openForWriting(engine, table, layout);
    const { own, production } = await this.read(engine, table);
    if (!own) await this.note(table, { kind: 'create', open: layout.open }, production?.version ?? null);
    const others = layout.open ? undeclaredIn(production?.fields ?? [], layout.fields) : [];
    const insertOnly = layout.insertOnly || production?.insertOnly === true;
    await this.plain.openForWriting(engine, table, { ...layout, fields: [...layout.fields, ...others], insertOnly });

    const opened = await this.read(engine, table);
    const gained = inheritedFields(opened).map(({ name, type }): Alteration => ({ kind: 'add', path: [name], type }));
    if (gained.length === 0) return asSeen(opened) as StoredTable;
    await this.plain.alter(engine, table, gained);
    return this.openForWriting(engine, table, layout);
  }

  async drop(engine: Engine, table: string): Promise<void> {
    await this.plain.drop(engine, table);
    if (isInEnvironment(table)) await this.log.forget(table);
  }

  scan(table: string, version: Version): Plan {
    return isInEnvironment(table)
      ? scanOverlay(this.plain, table, overlayOf(version))
      : this.plain.scan(table, version);
  }

  scanAppended(table: string, staged: StagedVersion & { readonly version: Version }): Plan {
    return this.plain.scanAppended(table, isInEnvironment(table) ? ofOwnRows(staged) : staged);
  }

  stage(engine: Engine, write: Write, rows: Plan): ReturnType<TableStore['stage']> {
    return this.staging(engine, write, () => this.plain.stage(engine, write, rows));
  }

  stageMerge(engine: Engine, write: Write, keys: readonly string[], source: MergeSource): Promise<StagedVersion> {
    const ownOf = (version: Version) => (isInEnvironment(write.table) ? (overlayOf(version).own as Version) : version);
    const own = { rows: ownOf(source.rows), deleted: source.deleted && ownOf(source.deleted) };
    return this.staging(engine, write, () => this.plain.stageMerge(engine, write, keys, own));
  }

  async publish(engine: Engine, staged: StagedWrite): Promise<Version | null> {
    const { table, id, change, version } = staged;
    if (!isInEnvironment(table)) return this.plain.publish(engine, staged);
    if (version !== null || change.kind.startsWith('replace')) {
      const { production, overlay } = await this.read(engine, table);
      if (needsCopy(overlay, change)) throw new WriteConflict(table);
      // Part of a partition was staged with the rest of it, as production had that then.
      const seen = 'cut' in change ? overlayOf(staged.base).production : null;
      await this.commit(engine, ofOwnRows(staged), { id, change, base: seen ?? production?.version ?? null });
    }
    return (await this.describe(engine, table))?.version ?? null;
  }

  async revisionsOf(engine: Engine, table: string, column: string | undefined): Promise<Revision[]> {
    return (await this.lacksOwn(engine, table)) ? [] : this.plain.revisionsOf(engine, table, column);
  }

  async changedAt(engine: Engine, table: string): Promise<number | undefined> {
    return this.plain.changedAt(engine, (await this.lacksOwn(engine, table)) ? inProduction(table) : table);
  }

  async partitionsOf(engine: Engine, table: string, column: string): Promise<Partition[]> {
    if (!isInEnvironment(table)) return this.plain.partitionsOf(engine, table, column);
    const { own, production, overlay } = await this.read(engine, table);
    if (!own && overlay.production === production?.version) {
      return this.plain.partitionsOf(engine, inProduction(table), column);
    }
    const version = versionOfOverlay(overlay);
    if (version === null) return [];
    const keys = [{ name: 'value', value: columnRef(column) }];
    const rows = await engine.rows({ kind: 'aggregate', input: this.scan(table, version), keys, values: [] });
    return rows.flatMap(({ value }) => (value as Partition | null) ?? []);
  }

  /** An event counts once for each table. */
  note(table: string, change: TableEvent, base: Version | null): Promise<void> {
    return this.log.note(environmentOfTable(table) ?? '', table, { id: change.kind, change, base, isMade: true });
  }

  /** Makes the own rows the whole table, for a change that cannot be laid over production's. Readers see no difference. */
  async copyIn(engine: Engine, table: string): Promise<void> {
    const { own, overlay } = await this.read(engine, table);
    if (!own || overlay.changes[0]?.kind === 'replace-table') return;
    const write = { table, id: randomUUID(), change: WHOLE };
    const columns = own.fields.map(({ name }) => ({ name, value: columnRef(name) }));
    const staged = await this.plain.stage(engine, write, project(scanOverlay(this.plain, table, overlay), columns));
    const entry = { id: write.id, change: { kind: 'copy' }, base: overlay.production } as const;
    await this.commit(engine, { ...write, ...staged, filled: [], dependent: true, base: own.version }, entry);
  }

  private async commit(engine: Engine, staged: StagedWrite, entry: Omit<LogEntry, 'isMade'>): Promise<void> {
    const { table, id } = staged;
    await this.log.note(environmentOfTable(table) ?? '', table, { ...entry, isMade: false });
    await this.plain.publish(engine, staged).catch(async (error: unknown) => {
      if (error instanceof WriteConflict) await this.log.forget(table, id);
      throw error;
    });
    await this.log.confirm(table, id);
  }

  private async staging<Staged extends StagedVersion>(
    engine: Engine,
    { table, change }: Write,
    stage: () => Promise<Staged>,
  ): Promise<Staged> {
    if (!isInEnvironment(table)) return stage();
    if (needsCopy((await this.read(engine, table)).overlay, change)) await this.copyIn(engine, table);
    const staged = await stage();
    const { overlay } = await this.read(engine, table);
    const changes = combined([...overlay.changes, change]);
    return {
      ...staged,
      version: staged.version && versionOfOverlay({ ...overlay, own: staged.version, changes }),
      base: versionOfOverlay({ ...overlay, own: staged.base ?? null }),
    };
  }

  private async lacksOwn(engine: Engine, table: string): Promise<boolean> {
    return isInEnvironment(table) && !(await this.plain.describe(engine, table));
  }
}

const isInEnvironment = (table: string) => environmentOfTable(table) !== undefined;

function needsCopy({ changes: [first] }: Overlay, next: Change): boolean {
  if (first?.kind === 'replace-table' || next.kind === 'replace-table') return false;
  // No own row could stand for one of production's that is gone.
  return 'deletes' in next || (first !== undefined && !isOfOneKind(first, next));
}

function ofOwnRows<Staged extends StagedVersion>(staged: Staged): Staged {
  return { ...staged, version: overlayOf(staged.version).own, base: overlayOf(staged.base).own };
}
