import { randomUUID } from 'node:crypto';
import { inspect } from 'node:util';
import { DataError } from '../../errors';
import type { Field } from '../../plan/data-type';
import type { Plan } from '../../plan/plan';
import type { AnyRow } from '../../plan/value-types';
import { toRow } from '../../plan/values';
import { fromArrow } from '../../spark/encode/from-arrow';
import { toArrow } from '../../spark/encode/to-arrow';
import type { Engine } from '../../spark/engine';
import type { Comments } from '../../tables/descriptions';
import { type Alteration, altered } from '../../tables/evolution';
import { among, type Partition } from '../../tables/partitions';
import {
  type Change,
  type Layout,
  type MergeSource,
  type PartitionFacts,
  type Revision,
  type StagedVersion,
  type StagedWrite,
  type StoredTable,
  type TableStore,
  type Write,
  WriteConflict,
} from '../../tables/store';
import { parseTableName } from '../../tables/table-name';
import type { Version } from '../../tables/version';

interface StagedRows {
  readonly rows: readonly AnyRow[];
  readonly deleted: readonly AnyRow[];
}

interface MemoryTable {
  layout: Layout;
  version: Version | null;
  /** The new rows of each staged write, by its id. */
  readonly staged: Map<string, StagedRows & { readonly version: Version }>;
  readonly published: Map<string, Version>;
  /** Each published version, with the rows that it added or removed. */
  readonly past: { readonly version: Version; readonly rows: readonly AnyRow[]; readonly atMs: number }[];
}

/* eslint-disable @typescript-eslint/require-await -- with no await inside, a method is atomic */

/** Tables as Arrow batches inside this process, for tests and trials. Spark still does all the computing. */
export class MemoryStore implements TableStore {
  private readonly tables = new Map<string, MemoryTable>();
  private readonly versions = new Map<Version, { readonly arrow: Uint8Array; readonly fields: readonly Field[] }>();

  async requireSupport(engine: Engine): Promise<void> {
    await engine.schema({ kind: 'sql', text: 'SELECT 1', args: {} });
  }

  async describe(_: Engine, table: string): Promise<StoredTable | undefined> {
    const found = this.tables.get(table);
    return found && storedOf(found);
  }

  async openForWriting(_: Engine, table: string, layout: Layout): Promise<StoredTable> {
    const found = this.tables.get(table);
    if (!found) this.tables.set(table, { layout, version: null, staged: new Map(), published: new Map(), past: [] });
    else if (layout.insertOnly) found.layout = { ...found.layout, insertOnly: true };
    return storedOf(this.get(table));
  }

  async partitioningOf(_: Engine, table: string): Promise<readonly string[]> {
    return this.get(table).layout.partitionedBy;
  }

  async alter(_: Engine, table: string, alterations: readonly Alteration[]): Promise<void> {
    const target = this.get(table);
    const isNew = ({ kind, path }: Alteration) =>
      kind !== 'add' || !target.layout.fields.some(({ name }) => path.length === 1 && name === path[0]);
    target.layout = { ...target.layout, fields: alterations.filter(isNew).reduce(altered, target.layout.fields) };
    this.commit(table, { kind: 'append' }, { rows: [], deleted: [] });
  }

  async setPartitionFacts(_: Engine, table: string, facts: PartitionFacts): Promise<void> {
    const target = this.get(table);
    target.layout = { ...target.layout, ...facts };
  }

  async setComments(_: Engine, table: string, comments: Comments): Promise<void> {
    const target = this.get(table);
    target.layout = { ...target.layout, comments };
  }

  async drop(_: Engine, table: string): Promise<void> {
    for (const { version } of this.tables.get(table)?.past ?? []) this.versions.delete(version);
    this.tables.delete(table);
  }

  async dropDatabase(): Promise<void> {
    // A database is only the first part of its tables' names.
  }

  async tablesIn(_: Engine, database: string): Promise<string[]> {
    return [...this.tables.keys()].filter((table) => parseTableName(table)[0] === database);
  }

  scan(table: string, version: Version): Plan {
    return { kind: 'local', arrow: this.versions.get(version)?.arrow ?? elsewhere(table) };
  }

  scanAppended(table: string, { version }: StagedVersion): Plan {
    const { staged, layout } = this.get(table);
    const { rows } = [...staged.values()].find((each) => each.version === version) ?? elsewhere(table);
    return { kind: 'local', arrow: toArrow(rows, layout.fields) };
  }

  async stage(engine: Engine, write: Write, plan: Plan) {
    const { table } = write;
    const rows: AnyRow[] = [];
    for await (const batch of engine.batches(plan)) {
      for (const row of batch) rows.push(toRow(row, this.get(table).layout.fields, `A row for ${table}`));
      if (rows.length > MAX_ROWS) {
        throw new DataError(`A write to an in-memory table is limited to ${MAX_ROWS.toLocaleString('en')} rows.`);
      }
    }
    return { ...this.addStaged(write, { rows, deleted: [] }), metrics: {} };
  }

  async stageMerge(_: Engine, write: Write, __: readonly string[], source: MergeSource): Promise<StagedVersion> {
    return this.addStaged(write, { rows: this.rowsOf(source.rows), deleted: this.rowsOf(source.deleted ?? null) });
  }

  async discard(_: Engine, table: string, id: string): Promise<void> {
    this.tables.get(table)?.staged.delete(id);
  }

  async publish(_: Engine, { table, id, change, version, base, dependent }: StagedWrite): Promise<Version | null> {
    const target = this.get(table);
    const published = target.published.get(id);
    if (published !== undefined) return published;
    if (version === null) return target.version;
    if (dependent && base !== target.version) throw new WriteConflict(table);

    const made = this.commit(table, change, target.staged.get(id) ?? elsewhere(table));
    target.published.set(id, made);
    target.staged.delete(id);
    return made;
  }

  async findPublished(_: Engine, table: string, id: string): Promise<Version | undefined> {
    return this.tables.get(table)?.published.get(id);
  }

  async revisionsOf(_: Engine, table: string, column: string | undefined): Promise<Revision[]> {
    return this.get(table).past.map(({ version, rows }, index, past) => ({
      version,
      parent: past[index - 1]?.version ?? null,
      changed: column === undefined && rows.length > 0 ? 'all' : valuesOf(rows, column ?? ''),
    }));
  }

  async changedAt(_: Engine, table: string): Promise<number | undefined> {
    return this.get(table).past.at(-1)?.atMs;
  }

  async partitionsOf(_: Engine, table: string, column: string): Promise<Partition[]> {
    return valuesOf(this.rowsOf(this.get(table).version), column);
  }

  async openForSql(): Promise<boolean> {
    return false;
  }

  private addStaged({ table, id, change }: Write, staged: StagedRows): StagedVersion {
    const target = this.get(table);
    const version = this.addVersion(table, change, staged);
    target.staged.set(id, { ...staged, version });
    return { rows: staged.rows.length, version, base: target.version };
  }

  private commit(table: string, change: Change, staged: StagedRows): Version {
    const target = this.get(table);
    const removed = this.rowsOf(target.version).filter(replacedBy(change, staged));
    target.version = this.addVersion(table, change, staged);
    target.past.push({ version: target.version, rows: [...removed, ...staged.rows], atMs: Date.now() });
    return target.version;
  }

  /** The table as it is now with the change applied, as a version that is not yet current. */
  private addVersion(table: string, change: Change, staged: StagedRows): Version {
    const { layout, version } = this.get(table);
    const isReplaced = replacedBy(change, staged);
    const rows = [...this.rowsOf(version).filter((row) => !isReplaced(row)), ...staged.rows];
    // Rows from before the table was altered get its new columns and types here.
    const { fields } = layout;
    const made = `memory-${randomUUID()}`;
    this.versions.set(made, {
      fields,
      arrow: toArrow(
        rows.map((row) => toRow(row, fields, table)),
        fields,
      ),
    });
    return made;
  }

  private rowsOf(version: Version | null): AnyRow[] {
    const found = version === null ? undefined : this.versions.get(version);
    return found ? fromArrow(found.arrow, found.fields) : [];
  }

  private get(table: string): MemoryTable {
    return this.tables.get(table) ?? elsewhere(table);
  }
}

const MAX_ROWS = 1_000_000;

const IN_FULL = { depth: Infinity, maxArrayLength: Infinity, maxStringLength: Infinity };

function storedOf({ layout, version }: MemoryTable): StoredTable {
  return { ...layout, version, described: layout.comments?.digest };
}

function replacedBy(change: Change, { rows, deleted }: StagedRows): (row: AnyRow) => boolean {
  switch (change.kind) {
    case 'append':
    case 'replace-table':
      return () => change.kind === 'replace-table';
    case 'replace-partitions':
      return (row) => change.values.includes(row[change.column] as string);
    case 'replace-interval': {
      const isAmong = among(change);
      return (row) => isAmong(row[change.column] as Partition);
    }
    case 'merge': {
      const keyOf = (row: AnyRow) =>
        inspect(
          change.keys.map((key) => row[key]),
          IN_FULL,
        );
      const keys = new Set([...rows, ...deleted].map(keyOf));
      return (row) => keys.has(keyOf(row));
    }
  }
}

function valuesOf(rows: readonly AnyRow[], column: string): Partition[] {
  return [...new Set(rows.map((row) => row[column] as Partition))];
}

function elsewhere(table: string): never {
  throw new DataError(
    `${table} is in the memory of another process. In-memory tables (SPARK_MODE=local) work within one process only.`,
  );
}
