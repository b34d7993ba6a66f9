import type { Records } from '../../records/records';
import { DataError, type FileOptions, SparkError, type SparkPlatform, type Table } from '../../sparkutils';
import { hasErrorClass } from '../../sparkutils/errors';
import { inBatches } from '../../sparkutils/places/batches';
import { hashJson } from '../../sparkutils/plan/fingerprint';
import { stageBadRows } from '../../sparkutils/quality/quarantine';
import { sha256Of, tagOf } from '../../sparkutils/sources/files/bytes';
import type { Mapping } from '../../sparkutils/sources/files/columns/target';
import { type FoundFile, isUnchanged } from '../../sparkutils/sources/files/locate';
import { type FileRows, withFiles } from '../../sparkutils/sources/files/read';
import { readSource } from '../../sparkutils/sources/table/read';
import { stageWrite } from '../../sparkutils/write/write';
import { startFromProduction } from '../../state/environments/own-rows';
import { publish } from '../../state/publish';
import { forgetIfDropped, loadedKeys } from '../../state/table-records';
import { keyOf, recognise, type Recognised, rowsKeyOf } from './grown-files';

export interface Load extends Mapping {
  readonly table: Table;
  readonly files: readonly FoundFile[];
  readonly options?: FileOptions;
  readonly replace?: boolean;
}

export interface LoadResult {
  readonly table: string;
  readonly rows: number;
  readonly loaded: readonly string[];
  /** Files that the table already had. */
  readonly skipped: readonly string[];
  readonly notices: FileRows['notices'];
  readonly quarantined: { readonly count: number; readonly example: string | undefined };
}

/** Adds files to a table in one atomic change. Rows that the table has from an earlier load are not added again. */
export async function loadFiles(
  load: Load,
  { platform, records }: { platform: SparkPlatform; records: Records },
  signal: AbortSignal,
): Promise<LoadResult> {
  const table = platform.qualify(load.table.name);
  const { replace = false } = load;
  const byTag = await records.loads.keysByTag(table);
  const keyed = await inBatches(load.files, async (file) => {
    const ofBytes = tagOf(file);
    const tag = ofBytes && keyOf(file, ofBytes, load);
    return { file, name: file.name, tag, key: byTag.get(tag) ?? keyOf(file, await sha256Of(file, signal), load) };
  });

  return records.leases.hold(`load ${table}`, { signal }, async (lost) => {
    const spark = platform.with({ signal }).with({ signal: lost });
    await forgetIfDropped(table, { platform: spark, records, signal });
    if (!replace) {
      await startFromProduction({ table: load.table, mode: 'append' }, { platform: spark, records, signal });
    }
    const known = await loadedKeys(table, { platform: spark, records, signal });
    const seen = replace ? new Set<string>() : known;
    const fresh = keyed.filter(({ key }) => !seen.has(key) && seen.add(key));
    const skipped = keyed.filter((each) => !fresh.includes(each)).map(({ name }) => name);
    const common = { table, loaded: fresh.map(({ name }) => name), skipped };
    if (fresh.length === 0) return { ...common, rows: 0, notices: [], quarantined: { count: 0, example: undefined } };

    const keys = fresh.map(({ key }) => key);
    // Named by its files, so that a load that is repeated after a crash quarantines nothing twice.
    const id = `load-${hashJson(keys, 12)}`;
    const earlier = replace ? [] : await records.loads.filesIn(table);
    const recognised: Recognised[] = [];
    for (const { file } of fresh) recognised.push(await recognise(file, earlier, load, signal));
    const files = recognised.map(({ file }) => file);
    const { staged, read, bad } = await readAndStage({ ...load, files }, id, spark, signal).catch(explain);
    const taken = fresh.map(({ key, name, tag, file }, n) => {
      const content = read.contents?.[n];
      return { key, name, tag, size: file.size, rowsKey: content && rowsKeyOf(content, load) };
    });
    const ofGrowth = recognised.flatMap(({ file, notice }, n) => {
      const text = notice(read.contents?.[n]?.known);
      return text === undefined ? [] : { file: file.name, text };
    });
    const notices = [...read.notices, ...ofGrowth];
    await records.loads.intend(table, staged.id, taken, { replaces: replace });
    await publish({ ...staged, rejects: bad.rejects }, { platform, records, signal });
    await records.loads.reconcile(table, (write) => Promise.resolve(write === staged.id));
    return { ...common, rows: staged.rows, notices, quarantined: { count: bad.count, example: bad.example } };
  });
}

function readAndStage(
  { table, files, map = {}, where, options = {}, replace }: Load,
  id: string,
  platform: SparkPlatform,
  signal: AbortSignal,
) {
  const target = { fields: table.fields, partitionedBy: table.partitionedBy, map, where, options, samples: true };
  const stage = async ([read]: FileRows[]) => {
    if (!read) throw new DataError('There is no file to load.');
    const rows = readSource(platform, table, read.rows);
    const staged = await stageWrite(platform, rows, table, replace ? 'replace' : 'append');
    const bad = await stageBadRows(platform, read, { name: staged.table }, { id, repeats: false });
    await inBatches(files, async (file) => {
      if (!(await isUnchanged(file))) throw new DataError(`${file.name} has changed while it was being read.`);
    });
    return { staged, bad, read };
  };
  return withFiles(platform.engine, [{ files, target }], stage, signal);
}

function explain(error: unknown): never {
  if (error instanceof SparkError && hasErrorClass(error, 'CAST_INVALID_INPUT')) {
    const problem = error.message.replace(/^\[\w+\] | Correct the value.*/gs, '');
    explain(
      new DataError(`${problem} In --map and --where a file's columns are text: write double(price) * 2.`, {
        cause: error,
      }),
    );
  }
  const isBare = error instanceof DataError && !error.message.endsWith('Nothing was published.');
  throw isBare ? new DataError(`${error.message} Nothing was loaded.`, { cause: error }) : error;
}
