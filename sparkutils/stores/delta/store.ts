import { hasKind, quoteName } from '../../plan/data-type';
import type { Partition } from '../../tables/partitions';
import type { TableStore } from '../../tables/store';
import { alterTable, catalogStore, current, setProperties, switchOn } from '../catalog';
import { TableLocks } from '../table-locks';
import { changedAt, currentVersion, findPublished, revisionsOf } from './history';
import { DELTA } from './provider';
import { discard, publish } from './publish';
import { type PendingCommit, pendingIn, scan, stage, versionOf } from './stage';
import { dropTable, isStagedTable } from './staged-tables';
import { deltaUpkeep } from './upkeep';

/** Delta Lake tables in Spark's session catalog. */
export function deltaStore(): TableStore {
  const locks = new TableLocks();
  // Delta writes a new table's log before it asks the catalog whether the name is free.
  const catalog = catalogStore(DELTA, currentVersion, locks);
  return {
    ...catalog,
    tablesIn: async (engine, database) =>
      (await catalog.tablesIn(engine, database)).filter((each) => !isStagedTable(each)),
    drop: dropTable,
    scan,
    scanAppended: (_, { version }) => current((pendingIn(version) as PendingCommit).rows),
    stage,
    discard,
    publish: (engine, staged) => locks.hold(staged.table, () => publish(engine, staged)),
    findPublished,
    revisionsOf,
    upkeep: deltaUpkeep,

    async alter(engine, table, alterations) {
      if (alterations.some(({ kind }) => kind === 'widen')) await switchOn(engine, table, 'delta.enableTypeWidening');
      // A new table gets the feature by itself, and one that exists does not.
      if (alterations.some((each) => each.kind === 'add' && hasKind(each.type, 'timestamp_ntz'))) {
        await setProperties(engine, table, { 'delta.feature.timestampNtz': 'supported' });
      }
      for (const alteration of alterations) await alterTable(engine, table, alteration);
    },

    async stageMerge(engine, { table, change }, _, source) {
      const base = await currentVersion(engine, table);
      const deleted = source.deleted && (pendingIn(source.deleted) as PendingCommit).rows;
      const pending = { ...(pendingIn(source.rows) as PendingCommit), base, change };
      return { rows: 0, base, version: versionOf(deleted ? { ...pending, format: 2, deleted } : pending) };
    },

    changedAt,
    async partitionsOf(engine, table, column) {
      const rows = await engine.sql(`SELECT DISTINCT ${quoteName(column)} AS value FROM IDENTIFIER(:table)`, { table });
      return rows.map(({ value }) => value as Partition);
    },
  };
}
