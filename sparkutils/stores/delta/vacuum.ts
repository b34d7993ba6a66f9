// Deleting the files that no kept version of a Delta table needs. VACUUM by itself goes by whole hours, and knows nothing
// of a version that a watermark or an environment needs. So it is given the list.
import { randomBytes } from 'node:crypto';
import { ownQuery, type Plan } from '../../plan/plan';
import type { Engine } from '../../spark/engine';
import { commitsOf, keptOf } from './history';
import { folderOf, lifetimesIn } from './log-files';
import { quoted } from './provider';

const VACUUM_OPTIONS = {
  'spark.databricks.delta.retentionDurationCheck.enabled': 'false',
  // Its two commits would be versions, and so get in the way of merges.
  'spark.databricks.delta.vacuum.logging.enabled': 'false',
};

/** Otherwise Delta lets nothing but itself list a table's folder. */
const LISTING_OPTIONS = { 'spark.databricks.delta.formatCheck.enabled': 'false' };

/** Delta refuses a column that cannot be null. */
const INVENTORY = Object.entries({ path: 'path', length: 'length', isDir: 'false', modificationTime: '0L' })
  .map(([name, value]) => `if(true, ${value}, NULL) AS ${name}`)
  .join(', ');

// Files are matched by their last names, which have a random part. The log escapes them as URIs, and VACUUM takes them plain.
const unneeded = (kept: readonly number[], newest: number, among: string) => `
  SELECT path, length FROM listed LEFT JOIN (
    SELECT substring_index(path, '/', -1) AS name,
      bool_or(until IS NULL OR until > ${newest} OR exists(CAST(array(${kept.join()}) AS array<bigint>), n -> n >= since AND n < until)) AS needed
    FROM lifetimes GROUP BY name
  ) ON name = substring_index(uri, '/', -1)
  WHERE NOT coalesce(needed, false) AND ${among}`;

/**
 * Counts those files, and unless `dryRun` deletes them. With `ageMs` they are the ones that are so old. Without, they
 * are those that some version has had, and so never the files of a write under way.
 */
export async function vacuum(
  given: Engine,
  table: string,
  { ageMs, dryRun = false }: { readonly ageMs?: number; readonly dryRun?: boolean } = {},
): Promise<number> {
  const engine = given.with({ conf: { ...LISTING_OPTIONS, ...VACUUM_OPTIONS } });
  const [commits, folder] = await Promise.all([commitsOf(engine, table), folderOf(engine, table)]);
  const among = ageMs === undefined ? 'name IS NOT NULL' : `unix_millis(modified) < ${Date.now() - ageMs}`;
  const kept = keptOf(commits).map(({ number }) => number);
  const text = unneeded(kept, commits[0]?.number ?? 0, among);
  const inventory = ownQuery(text, { listed: filesIn(folder), lifetimes: lifetimesIn(folder) });

  const view = `headrace_vacuum_${randomBytes(8).toString('hex')}`;
  try {
    await engine.createView(view, inventory, { isGlobal: true });
    const [{ files } = {}] = await engine.sql(`SELECT count(*) AS files FROM global_temp.${view}`);
    if (Number(files) > 0 && !dryRun) {
      await engine.sql(
        `VACUUM ${quoted(table)} USING INVENTORY (SELECT ${INVENTORY} FROM global_temp.${view}) RETAIN 0 HOURS`,
      );
    }
    return Number(files);
  } finally {
    await engine.uncache(view);
  }
}

function filesIn(folder: string): Plan {
  const options = { recursiveFileLookup: 'true', pathGlobFilter: '*.parquet' };
  const columns = { path: 'path', uri: '_metadata.file_path', length: 'length', modified: 'modificationTime' };
  return {
    kind: 'project',
    input: { kind: 'files', format: 'binaryFile', paths: [folder], options },
    columns: Object.entries(columns).map(([name, text]) => ({ name, value: { kind: 'sql', text } })),
  };
}
