import {
  type DataFrame,
  type DatasetRef,
  date,
  day,
  type LocalDate,
  string,
  type Table,
  table,
  type Timestamp,
  timestamp,
} from 'headrace';
import { hasDeletes, IS_DELETED, unlessDeleted } from './changes';
import type { Hub, HubKeys } from './hub';
import type { Part } from './load';
import { column, declared, type Names, type Row, untyped } from './rows';
import type { Satellite } from './satellite';

type Pointers<Alias> = Record<`${Alias & string}_${'changed_at' | 'load_timestamp'}`, Timestamp | null>;

export type Pit<H extends Hub = Hub, Alias = string> = Part<
  Row<{ snapshot_date: LocalDate } & HubKeys<H> & Pointers<Alias>>
>;

/**
 * The table `pit_<hub>`: for each snapshot date and key, the version of each satellite that was in force at the end of
 * that day. `<alias>_changed_at` and `<alias>_load_timestamp` point at it.
 *
 * @example pit(hubCustomer, { sat_customer: satCustomer })
 */
export function pit<H extends Hub, Satellites extends Readonly<Record<string, Satellite<H['name']>>>>(
  hub: H,
  satellites: Satellites,
): Pit<H, keyof Satellites> {
  const aliased: [string, Satellite][] = Object.entries(satellites);
  if (aliased.length === 0) throw new Error(`pit_${hub.name} needs a satellite.`);
  const pointers = aliased.flatMap(([alias]) => [`${alias}_changed_at`, `${alias}_load_timestamp`]);
  const snapshots = table(`pit_${hub.name}`, {
    columns: {
      snapshot_date: date(),
      [hub.hashKey]: string(),
      ...declared(hub.source, hub.key),
      ...Object.fromEntries(pointers.map((name) => [name, timestamp().nullable()])),
    },
    partitionedBy: day('snapshot_date'),
  }) as Table<{ snapshot_date: LocalDate }>;
  const key: Names = ['snapshot_date', hub.hashKey, ...hub.key];

  const inForce = (versions: DataFrame, days: DataFrame, [alias, { changedAt }]: [string, Satellite]): DataFrame =>
    versions
      .select(hub.hashKey, ...hub.key, changedAt, 'load_timestamp', ...(hasDeletes(versions) ? [IS_DELETED] : []))
      .join(days, (version, on) => column<Timestamp>(version, changedAt).lte(column<Timestamp>(on, 'snapshot_at')))
      .latestBy(['snapshot_date', ...hub.key], [changedAt, 'load_timestamp'])
      .pipe(unlessDeleted)
      .select(...key, (row) => ({
        [`${alias}_changed_at`]: column(row, changedAt),
        [`${alias}_load_timestamp`]: column(row, 'load_timestamp'),
      }));

  const part: Part = {
    table: snapshots,
    sources: aliased.flatMap(([, { sources }]) => sources),
    addTo(load) {
      const inputs = Object.fromEntries(
        aliased.map(([alias, satellite]): [string, DatasetRef] => [alias, load.rowsOf(satellite.table)]),
      );
      return load.snapshot(
        snapshots,
        inputs,
        (given, days) =>
          aliased
            .map((each) => inForce(given[each[0]] as DataFrame, untyped(days), each))
            .reduce((all, next) => all.join(next, key, 'full')) as never,
      );
    },
  };
  return part as Part<never>;
}
