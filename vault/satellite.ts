import {
  type Columns,
  type DataFrame,
  type Dataset,
  fn,
  type Schema,
  type Staged,
  string,
  type Table,
  type Text,
  type Timestamp,
  timestamp,
} from 'headrace';
import { hasDeletes, IS_DELETED, isDeleted, unlessDeleted, versionsAmong } from './changes';
import { hashDiff, hashKey } from './hashes';
import type { Hub } from './hub';
import type { Part } from './load';
import { LOADED, type Loaded, rawTable, stamped } from './raw';
import { type AnyRow, column, declared, type Names, type NamesOf, type Row, untyped, withKeysOf } from './rows';

type Version<Name extends string, Source> = Row<
  Record<`${Name}_hash_key`, Text> & Staged<Source> & { hash_diff: Text } & Loaded
>;

export interface Satellite<Name extends string = string, Source = unknown, Key extends string = string> extends Part<
  Version<Name, Source>
> {
  readonly hub: Hub<Name, unknown, Key>;
  readonly source: Table<Source>;
  readonly changedAt: string;
  /** The source's columns, as each key that is not deleted last had them. */
  current(versions: Dataset<Version<Name, Source>>): Dataset<Source>;
  /** The same for each key that is deleted. */
  deleted(versions: Dataset<Version<Name, Source>>): Dataset<Source>;
}

export interface SatelliteOptions<Source> {
  /** The time by which a key's versions are ordered. For a source that has none, `staged_at`. */
  readonly changedAt: NamesOf<Staged<Source>, Timestamp>;
  /** That of the source's table, by which a delete names its row. With it, the satellite can take changes from a log. */
  readonly primaryKey?: Names<keyof Source & string>;
  /** The table's name, in place of `sat_<hub>`. */
  readonly name?: string;
}

const DIFF_OF_A_DELETE = '0'.repeat(32);

/** What a satellite has besides its source's columns and its hub's hash key. */
export const METADATA_COLUMNS = ['staged_at', 'hash_diff', ...Object.keys(LOADED)];

/**
 * A table with a row for each version of a hub's keys that differs from the one before. It has the source's columns,
 * and if that is `open`, those that arrive later too.
 *
 * @example satellite(hubCustomer, customer, { changedAt: 'updated_at' })
 */
export function satellite<Name extends string, Of, Key extends string, Source extends Pick<Of, Key & keyof Of>>(
  hub: Hub<Name, Of, Key>,
  source: Table<Source>,
  { changedAt, primaryKey, name = `sat_${hub.name}` }: NoInfer<SatelliteOptions<Source>>,
): Satellite<Name, Source, Key> {
  const { key } = hub;
  declared(source, changedAt === 'staged_at' ? key : [...key, changedAt]);
  declared(source, primaryKey ?? []);
  const columns = {
    [hub.hashKey]: string(),
    ...(source.columns as Schema),
    staged_at: timestamp(),
    hash_diff: string(),
  };
  const table = rawTable(name, columns, { open: source.open || primaryKey !== undefined });
  const order = { key, changedAt };

  const part: Part = {
    table,
    sources: [source],
    addTo(load) {
      const changes = load.changes.get(source.name);
      if (changes && !primaryKey) {
        throw new Error(`To take the changes of ${source.name}, ${name} needs its primaryKey.`);
      }
      return load.dag.update(name, changes ?? load.staged(source as Table<AnyRow>), table, (staged, stored) => {
        const logged =
          changes && primaryKey && versionsAmong(untyped(staged), stored.rows, { ...order, source, primaryKey });
        const rows = logged ? logged.versions : untyped(staged);
        const described = rows.columns.filter((each) => ![...key, changedAt, 'staged_at', IS_DELETED].includes(each));
        const arrived = rows.select(...rows.columns, (row) => {
          const diff = hashDiff(row, described);
          return { hash_diff: changes ? fn.when(isDeleted(row), DIFF_OF_A_DELETE).orElse(diff) : diff };
        });
        const known = stored.isNew ? undefined : (logged?.known ?? withKeysOf(stored.rows, rows, key));
        const versions = newVersions(arrived, known, order);
        return stamped(
          versions.select(...arrived.columns, (row) => ({ [hub.hashKey]: hashKey(row, key) })),
          load,
          stored,
        );
      });
    },
  };
  const latest = (versions: DataFrame): DataFrame =>
    versions.latestBy(key, [changedAt, 'load_timestamp']).drop(hub.hashKey, ...METADATA_COLUMNS);
  const current = (versions: Dataset<unknown>) => unlessDeleted(latest(untyped(versions))) as Dataset<Source>;
  const deleted = (given: Dataset<unknown>) => {
    const versions = untyped(given);
    if (!hasDeletes(versions)) return latest(versions.limit(0)) as Dataset<Source>;
    return latest(withKeysOf(versions, versions.filter(isDeleted), key))
      .filter(isDeleted)
      .drop(IS_DELETED) as Dataset<Source>;
  };
  return { ...(part as Part<never>), hub: hub, source, changedAt, current, deleted };
}

interface Order {
  readonly key: Names;
  readonly changedAt: string;
}

/**
 * The arrivals that differ from what was in force just before them, or from the stored version of the very same time.
 * Of several with one time, that from the newest file counts.
 */
function newVersions(arrived: DataFrame, known: DataFrame | undefined, order: Order): DataFrame {
  const { key, changedAt } = order;
  const moment: Names = [...key, changedAt];
  if (!known) return changesIn(arrived.repartition({ by: key }).latestBy(moment, ['staged_at', 'hash_diff']), order);

  const stored = known
    .latestBy(moment, ['load_timestamp'])
    .select(...moment, (row) => ({ _stored: column(row, 'hash_diff'), _stored_at: column(row, 'staged_at') }));
  return arrived
    .latestBy(moment, ['staged_at', 'hash_diff'])
    .join(stored, moment, 'full')
    .withColumns((row) => {
      const isOutdated = column<Timestamp>(row, 'staged_at').lt(column<Timestamp>(row, '_stored_at'));
      return { hash_diff: fn.when(isOutdated.orElse(false).not(), column(row, 'hash_diff')) };
    })
    .withColumns((row) => ({
      _before: fn.lag(column(row, 'hash_diff').orElse(column(row, '_stored'))).over(byKeyInTime(row, order)),
    }))
    .filter((row) => {
      const [diff, replaced] = [column(row, 'hash_diff'), column(row, '_stored').orElse(column(row, '_before'))];
      return diff.isNotNull().and(diff.eqNullSafe(replaced).not());
    });
}

/** Each key's rows that differ from the one before. */
export function changesIn(versions: DataFrame, order: Order): DataFrame {
  return versions
    .withColumns((row) => ({ _before: fn.lag(column(row, 'hash_diff')).over(byKeyInTime(row, order)) }))
    .filter((row) => column(row, 'hash_diff').eqNullSafe(column(row, '_before')).not())
    .drop('_before');
}

export function byKeyInTime(row: Columns<AnyRow>, { key, changedAt }: Order) {
  return { partitionBy: key.map((name) => column(row, name)), orderBy: [column(row, changedAt)] };
}
