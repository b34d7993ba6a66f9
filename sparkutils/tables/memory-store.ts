import { randomUUID } from 'node:crypto';
import type { Engine } from '../dataset/engine';
import type { Plan } from '../dataset/plan';
import type { AnyRow } from '../dataset/value-types';
import { toRow } from '../dataset/values';
import { fromArrow } from '../dataset/wire/from-arrow';
import { toArrow } from '../dataset/wire/to-arrow';
import { DataError } from '../errors';
import { among, type Partition } from './partitions';
import type { Change, Layout, Revision, StagedWrite, StoredTable, TableStore, Version, Write } from './store';

interface MemoryTable {
  readonly layout: Layout;
  version: Version | null;
  /** The new rows of each staged write, by its id. */
  readonly staged: Map<string, readonly AnyRow[]>;
  readonly published: Map<string, Version>;
  /** Each published version, with the rows that it added or removed. */
  readonly past: { readonly version: Version; readonly rows: readonly AnyRow[] }[];
}

/** Tables as Arrow batches inside this process, for tests and trials. Spark still does all the computing. */
export class MemoryStore implements TableStore {
  private readonly tables = new Map<string, MemoryTable>();
  private readonly versions = new Map<Version, Uint8Array>();

  describe(_: Engine, table: string): Promise<StoredTable | undefined> {
    const found = this.tables.get(table);
    return Promise.resolve(found && { fields: found.layout.fields, version: found.version });
  }

  openForWriting(_: Engine, table: string, layout: Layout): Promise<void> {
    if (!this.tables.has(table)) {
      this.tables.set(table, { layout, version: null, staged: new Map(), published: new Map(), past: [] });
    }
    return Promise.resolve();
  }

  layoutOf(_: Engine, table: string): Promise<Layout> {
    return Promise.resolve(this.get(table).layout);
  }

  scan(table: string, version: Version): Plan {
    return { kind: 'local', arrow: this.versions.get(version) ?? elsewhere(table) };
  }

  async stage(engine: Engine, { table, id, change }: Write, plan: Plan) {
    const target = this.get(table);
    const rows: AnyRow[] = [];
    for await (const batch of engine.batches(plan)) {
      for (const row of batch) rows.push(toRow(row, target.layout.fields, `A row for ${table}`));
      if (rows.length > MAX_ROWS) {
        throw new DataError(`A write to an in-memory table is limited to ${MAX_ROWS.toLocaleString('en')} rows.`);
      }
    }
    target.staged.set(id, rows);
    return { rows: rows.length, version: this.addVersion(table, change, rows), metrics: {} };
  }

  // eslint-disable-next-line @typescript-eslint/require-await -- with no await inside, it is atomic
  async publish(_: Engine, { table, id, change }: StagedWrite): Promise<Version> {
    const target = this.get(table);
    const published = target.published.get(id);
    if (published !== undefined) return published;

    const added = target.staged.get(id) ?? elsewhere(table);
    const removed = this.currentRows(table).filter(replacedBy(change));
    target.version = this.addVersion(table, change, added);
    target.past.push({ version: target.version, rows: [...removed, ...added] });
    target.published.set(id, target.version);
    target.staged.delete(id);
    return target.version;
  }

  findPublished(_: Engine, table: string, id: string): Promise<Version | undefined> {
    return Promise.resolve(this.tables.get(table)?.published.get(id));
  }

  revisionsOf(_: Engine, table: string, column: string | undefined): Promise<Revision[]> {
    const changedBy = (rows: readonly AnyRow[]) =>
      column === undefined && rows.length > 0 ? 'all' : valuesOf(rows, column ?? '');
    return Promise.resolve(this.get(table).past.map(({ version, rows }) => ({ version, changed: changedBy(rows) })));
  }

  partitionsOf(_: Engine, table: string, column: string): Promise<Partition[]> {
    return Promise.resolve(valuesOf(this.currentRows(table), column));
  }

  openForSql(): Promise<boolean> {
    return Promise.resolve(false);
  }

  /** The table as it is now with the change applied, as a version that is not yet current. */
  private addVersion(table: string, change: Change, rows: readonly AnyRow[]): Version {
    const isReplaced = replacedBy(change);
    const kept = this.currentRows(table).filter((row) => !isReplaced(row));
    const added = `memory-${randomUUID()}`;
    this.versions.set(added, toArrow([...kept, ...rows], this.get(table).layout.fields));
    return added;
  }

  private currentRows(table: string): AnyRow[] {
    const { layout, version } = this.get(table);
    const arrow = version === null ? undefined : this.versions.get(version);
    return arrow ? fromArrow(arrow, layout.fields) : [];
  }

  private get(table: string): MemoryTable {
    return this.tables.get(table) ?? elsewhere(table);
  }
}

const MAX_ROWS = 1_000_000;

function replacedBy(change: Change): (row: AnyRow) => boolean {
  if (change.kind !== 'replace-interval') return () => change.kind === 'replace-table';
  const isAmong = among(change);
  return (row) => isAmong(row[change.column] as Partition);
}

function valuesOf(rows: readonly AnyRow[], column: string): Partition[] {
  return [...new Set(rows.map((row) => row[column] as Partition))];
}

function elsewhere(table: string): never {
  throw new DataError(
    `${table} is in the memory of another process. In-memory tables (SPARK_MODE=local) work within one process only.`,
  );
}
