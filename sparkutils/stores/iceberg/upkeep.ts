import { inWords, SparkError } from '../../errors';
import type { Engine } from '../../spark/engine';
import type { Folders, Upkeep } from '../../tables/upkeep';
import type { Version } from '../../tables/version';
import { isConflict, locationOf } from '../catalog';
import { catalogUpkeep } from '../upkeep';
import { snapshotsOf } from './history';
import { ICEBERG } from './provider';

const { mayRemoveFiles, sharingFolder, sweepOrphans, ...common } = catalogUpkeep(ICEBERG, folderOf);

export { mayRemoveFiles };

export const icebergUpkeep: Upkeep = {
  ...common,
  snapshotsOf,
  whyKept,

  async hasExpired(engine, table) {
    // A first version can have removed nothing.
    const traces = `SELECT 1 FROM IDENTIFIER(:entries) LEFT JOIN IDENTIFIER(:snapshots) USING (snapshot_id)
      WHERE committed_at IS NULL OR (status = 2 AND parent_id IS NULL) LIMIT 1`;
    return (await engine.sql(traces, { entries: `${table}.all_entries`, snapshots: `${table}.snapshots` })).length > 0;
  },

  async rollBack(engine, table, version) {
    await engine.sql(`CALL system.rollback_to_snapshot(:table, ${asLong(version)})`, { table });
  },

  async compact(engine, table) {
    try {
      const [row] = await engine.sql('CALL system.rewrite_data_files(table => :table)', { table });
      return { from: Number(row?.rewritten_data_files_count), to: Number(row?.added_data_files_count) };
    } catch (error) {
      if (isConflict(error)) return { from: 0, to: 0 };
      throw error;
    }
  },

  async expire(engine, table, versions) {
    if (versions.length === 0) return;
    // Without a time of its own, the procedure would also take whatever is more than five days old.
    await engine.sql(
      `CALL system.expire_snapshots(table => :table, older_than => TIMESTAMP '1970-01-02',
         snapshot_ids => array(${versions.map(asLong).join(', ')}))`,
      { table },
    );
  },

  async removeOrphans(engine, table, { ageMs, dryRun }) {
    const before = new Date(Date.now() - ageMs).toISOString();
    // Iceberg lists a folder through Hadoop unless it is told otherwise, and Hadoop does not know s3://.
    const byPrefix = (await folderOf(engine, table)).startsWith('s3://') ? ', prefix_listing => true' : '';
    return sweepOrphans(engine, table, dryRun, async (onlyLook) => {
      const text = `CALL system.remove_orphan_files(table => :table, older_than => TIMESTAMP '${before}', dry_run => ${onlyLook}${byPrefix})`;
      return (await engine.sql(text, { table })).length;
    });
  },
};

async function folderOf(engine: Engine, table: string): Promise<string> {
  try {
    return await locationOf(engine, table);
  } catch (error) {
    // Iceberg cannot describe a table whose snapshot has no summary.
    if (!(error instanceof SparkError) || error.errorClass !== 'INTERNAL_ERROR') throw error;
    const log = await engine.sql('SELECT file FROM IDENTIFIER(:log)', { log: `${table}.metadata_log_entries` });
    return String(log.at(-1)?.file).replace(/\/metadata\/[^/]*$/, '');
  }
}

const COMMON_FILES = `
  SELECT file_path FROM IDENTIFIER(:own) INTERSECT SELECT file_path FROM IDENTIFIER(:other) LIMIT 1`;

async function whyKept(engine: Engine, table: string, folders: Folders): Promise<string | undefined> {
  if (!(await mayRemoveFiles(engine, table))) return 'it has gc.enabled=false';
  const neighbours = await sharingFolder(engine, table, folders);
  if (neighbours.length < 2) return undefined;
  const twins: string[] = [];
  for (const other of neighbours) {
    const common = await engine.sql(COMMON_FILES, { own: `${table}.all_files`, other: `${other}.all_files` });
    if (common.length > 0) twins.push(other);
  }
  return twins.length > 1 ? `${inWords(twins)} are registered on the same files` : undefined;
}

const asLong = (version: Version) => `${BigInt(version)}L`;
