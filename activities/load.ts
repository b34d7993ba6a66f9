import { createHash } from 'node:crypto';
import type { Records } from '../records/records';
import { type DataFrame, readTableAsDataFrame, type SparkPlatform, type Table } from '../sparkutils';
import { conform, type Conformed, type Mapping } from '../sparkutils/files/conform';
import { withCsvFiles } from '../sparkutils/files/csv';
import type { CsvFile } from '../sparkutils/files/inspect';
import { stageWrite } from '../sparkutils/tables/staging';
import { publish } from './publish';
import { forgetIfDropped, forgetRolledBack, type Tables, underLease, wasPublished } from './table-records';

export interface Load extends Mapping {
  readonly table: Table;
  readonly files: readonly CsvFile[];
  readonly replace: boolean;
}

export interface LoadResult {
  readonly table: string;
  readonly rows: number;
  /** For each file taken, the table's columns that it did not give. */
  readonly loaded: readonly { readonly file: string; readonly absent: readonly string[] }[];
  /** Files that the table already had. */
  readonly skipped: readonly string[];
}

/** Adds files to a table in one atomic change. A file counts as loaded by its bytes and its mapping, not by its name. */
export function loadFiles(
  load: Load,
  { platform, records }: { platform: SparkPlatform; records: Records },
  signal: AbortSignal,
): Promise<LoadResult> {
  const table = platform.qualify(load.table.name);
  return records.leases.hold(`load ${table}`, { signal }, async (lost) => {
    const spark = platform.with({ signal }).with({ signal: lost });
    const known = await loadedKeys(table, { platform: spark, records, signal });
    const seen = load.replace ? new Set<string>() : known;
    const fresh = load.files.filter((file) => !seen.has(keyOf(file, load)) && seen.add(keyOf(file, load)));
    const skipped = load.files.filter((file) => !fresh.includes(file)).map(({ name }) => name);
    if (fresh.length === 0) return { table, rows: 0, loaded: [], skipped };

    const { staged, loaded } = await withCsvFiles(spark, fresh, async (files) => {
      const parts: (Conformed<unknown> & { file: string })[] = [];
      for (const { file, rows } of files) {
        parts.push({ file: file.name, ...(await conform({ name: file.name, rows }, load.table, load)) });
      }
      return {
        staged: await stageWrite(
          spark,
          unionAll(parts.map(({ rows }) => rows as DataFrame)),
          load.table,
          load.replace ? 'replace' : 'append',
        ),
        loaded: parts.map(({ file, absent }) => ({ file, absent })),
      };
    });

    const files = fresh.map((file) => ({ key: keyOf(file, load), name: file.name }));
    await records.loads.intend(table, staged.id, files, { replaces: load.replace });
    await publish(staged, { platform, records, signal });
    await records.loads.settle(table, (id) => Promise.resolve(id === staged.id));
    return { table, rows: staged.rows, loaded, skipped };
  });
}

async function loadedKeys(table: string, tables: Tables): Promise<Set<string>> {
  const { loads } = tables.records;
  if (!(await forgetIfDropped(table, tables))) return new Set();
  await underLease(table, tables, async (platform) => {
    await loads.settle(table, (id) => wasPublished(table, id, platform));
    await forgetRolledBack(table, { ...tables, platform });
    // Nor has an emptied table the files that it once took.
    if ((await countOf(table, platform)) === 0) await loads.forget(table);
  });
  return loads.keysIn(table);
}

async function countOf(table: string, platform: SparkPlatform): Promise<number> {
  return (await readTableAsDataFrame(platform, table)).count();
}

function keyOf({ sha256 }: CsvFile, { map, where }: Mapping): string {
  return createHash('sha256')
    .update(JSON.stringify([sha256, Object.entries(map).sort(), where ?? null]))
    .digest('hex');
}

/** As a balanced tree: a chain of a thousand unions would be too deep for Spark. */
function unionAll(parts: readonly DataFrame[]): DataFrame {
  const [first] = parts;
  if (first && parts.length === 1) return first;
  return unionAll(parts.slice(0, parts.length >> 1)).union(unionAll(parts.slice(parts.length >> 1)));
}
