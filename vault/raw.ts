// What hubs, links and satellites have in common.
import {
  type DataFrame,
  fn,
  type Schema,
  string,
  type Table,
  table,
  type Target,
  type Text,
  type Timestamp,
  timestamp,
  unique,
} from 'headrace';
import type { VaultLoad } from './load';
import { type AnyRow, type Names, withKeysOf } from './rows';

export interface Loaded {
  load_timestamp: Timestamp;
  record_source: Text;
  run_id: Text;
}

export const LOADED = { load_timestamp: timestamp(), record_source: string(), run_id: string() };

export function rawTable(name: string, columns: Schema, { open = false } = {}): Table<AnyRow> {
  const clash = Object.keys(LOADED).find((own) => own in columns);
  if (clash) throw new Error(`${name} needs the name "${clash}" for itself.`);
  // All rows of a load are of one day, so there is nothing to shuffle by.
  const storage = { byDaysOf: 'load_timestamp', properties: { 'write.distribution-mode': 'none' } } as const;
  return table(name, { columns: { ...columns, ...LOADED }, insertOnly: true, open, storage });
}

/** As `select` does, it refuses a name that the rows have already. */
export function stamped(rows: DataFrame, { recordSource }: VaultLoad, { runId }: Target<unknown>): DataFrame {
  return rows.select(...rows.columns, () => ({
    load_timestamp: fn.current_timestamp(),
    record_source: fn.lit(recordSource),
    run_id: fn.lit(runId),
  }));
}

interface Keys {
  readonly source: Table;
  readonly table: Table<AnyRow>;
  readonly key: Names;
  readonly hashKey: string;
  readonly hashed: (keys: DataFrame) => DataFrame;
}

/** Adds the keys that a hub or a link lacks. They are compared as they are, so two with one hash fail the check. */
export function addKeys(load: VaultLoad, { source, table: target, key, hashKey, hashed }: Keys) {
  return load.dag.update(
    target.name,
    load.staged(source as Table<AnyRow>),
    target,
    (rows, stored) => {
      const keys = (rows as DataFrame).select(...key).distinct();
      const fresh = stored.isNew ? keys : keys.join(withKeysOf(stored.rows, rows, key), key, 'anti');
      return stamped(hashed(fresh), load, stored);
    },
    { checks: [unique(hashKey)] },
  );
}
