import { DataError, type Field, type SparkPlatform } from '../sparkutils';
import { shellWord } from '../sparkutils/errors';
import { evolve } from '../sparkutils/tables/evolution';
import { inProduction } from '../sparkutils/tables/table-name';
import type { Snapshot } from '../sparkutils/tables/upkeep';
import { insertOnly } from '../sparkutils/tables/write-mode';
import { alignVersion } from '../sparkutils/write/prepare-table';
import { hasOwnRows, requireOwnRows } from './environments/own-rows';
import { upkeepOf } from './maintain';
import { forgetRolledBack, type TableAccess, underLease, wasPublished } from './table-records';

/** One version of a table, and who made it. */
export interface TableVersion {
  readonly version: string;
  readonly at: string;
  readonly state: 'current' | 'earlier' | 'rolled-back';
  readonly operation: string;
  /** In the whole table, if that is known without reading it. */
  readonly rows: number | null;
  readonly run: { readonly id: string; readonly pipeline: string; readonly step: string } | null;
  /** Of a load. */
  readonly files: readonly string[];
}

/** The versions that are kept and that readers have seen, the current one first. */
export async function historyOf(name: string, tables: TableAccess): Promise<TableVersion[]> {
  const { platform, records } = tables;
  const named = await requireTable(name, tables);
  const table = (await hasOwnRows(named, platform)) ? named : inProduction(named);
  const snapshots = await upkeepOf(platform).snapshotsOf(platform.engine, table, { counted: true });
  const [authors, files] = [await records.writes.authorsOf(table), await records.loads.filesByWrite(table)];
  const newestFirst = (state: Snapshot['state']) => snapshots.filter((each) => each.state === state).reverse();

  return [...newestFirst('published'), ...newestFirst('rolled-back')].map(
    ({ version, at, state, operation, rows, writeId }, index) => {
      const author = authors.get(writeId ?? '')?.[0];
      return {
        version,
        at,
        state: state === 'rolled-back' ? state : index === 0 ? 'current' : 'earlier',
        operation,
        rows,
        run: author ? { id: author.runId, pipeline: author.pipeline, step: author.step } : null,
        files: files.get(writeId ?? '') ?? [],
      };
    },
  );
}

/** Makes an earlier version current again, with its watermarks, loads and intervals. It returns those it has undone. */
export async function rollBack(name: string, version: string, tables: TableAccess): Promise<TableVersion[]> {
  const table = await requireTable(name, tables);
  await requireOwnRows(table, tables.platform);
  const { records, signal } = tables;
  const isNamed = (each: string) => each === version || each.startsWith(`${version}@`);
  return records.leases.hold(`load ${table}`, { signal }, () =>
    underLease(table, tables, async (platform) => {
      const { engine, store } = platform;
      const before = await store.describe(engine, table);
      if (before?.insertOnly) throw insertOnly(table);
      const versions = await historyOf(table, { ...tables, platform });
      const place = versions.findIndex((each) => isNamed(each.version) && each.state !== 'rolled-back');
      if (place < 0) {
        throw new DataError(
          `${table} has no earlier version ${shellWord(version)}. List them: headrace history ${shellWord(table)}`,
        );
      }
      await records.loads.reconcile(table, (id) => wasPublished(table, id, platform));
      if (place > 0) await upkeepOf(platform).rollBack(engine, table, version);
      await forgetRolledBack(table, { ...tables, platform });
      await restoreColumns(platform, table, before?.fields ?? []);
      return versions.slice(0, place);
    }),
  );
}

/** Iceberg has kept the table's columns, and Delta has not. In neither does the version that is now current have them. */
async function restoreColumns(platform: SparkPlatform, table: string, fields: readonly Field[]): Promise<void> {
  const { engine, store } = platform;
  const stored = await store.describe(engine, table);
  const { alterations } = evolve(stored?.fields ?? [], fields);
  if (alterations.length > 0) await store.alter(engine, table, alterations);
  else await alignVersion(platform, table, stored);
}

async function requireTable(name: string, { platform }: TableAccess): Promise<string> {
  const table = platform.qualify(name);
  if (await platform.store.describe(platform.engine, table)) return table;
  throw new DataError(`Table ${table} does not exist.`);
}
