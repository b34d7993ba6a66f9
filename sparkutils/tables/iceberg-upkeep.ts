import type { Engine } from '../dataset/engine';
import { DataError } from '../errors';
import { databasesIn, FORMAT_PROPERTY, isConflict, locationOf, tablesIn } from './catalog';
import { propertiesOf } from './iceberg-catalog';
import { snapshotsOf } from './iceberg-history';
import type { Version } from './store';
import { parseTableName } from './table-name';
import type { Upkeep } from './upkeep';

export const icebergUpkeep: Upkeep = {
  isOurs: (engine, table) =>
    propertiesOf(engine, table).then(
      (properties) => properties?.has(FORMAT_PROPERTY) ?? false,
      (error: unknown) => {
        if (error instanceof DataError) return false;
        throw error;
      },
    ),

  snapshotsOf,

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
    const byPrefix = (await locationOf(engine, table)).startsWith('s3://') ? ', prefix_listing => true' : '';
    const remove = async (onlyLook: boolean) => {
      const text = `CALL system.remove_orphan_files(table => :table, older_than => TIMESTAMP '${before}', dry_run => ${onlyLook}${byPrefix})`;
      return (await engine.sql(text, { table })).length;
    };
    const found = await remove(true);
    if (found === 0 || (await sharesFolder(engine, table))) return 0;
    return dryRun ? found : remove(false);
  },
};

/** A renamed table keeps its folder. To a new table of the old name, all its files then look like orphans. */
async function sharesFolder(engine: Engine, table: string): Promise<boolean> {
  const own = `${await locationOf(engine, table)}/`;
  const catalog = parseTableName(table).slice(0, -2);
  let inside = 0;
  for (const database of await databasesIn(engine, catalog)) {
    for (const other of await tablesIn(engine, database)) {
      if (`${await locationOf(engine, other)}/`.startsWith(own)) inside++;
    }
  }
  return inside > 1;
}

const asLong = (version: Version) => `${BigInt(version)}L`;
