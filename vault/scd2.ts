import {
  boolean,
  type Column,
  type Columns,
  type DataFrame,
  type Dataset,
  fn,
  noRows,
  type Nullable,
  satisfies,
  type Schema,
  string,
  type Table,
  table,
  type Text,
  type Timestamp,
  timestamp,
} from 'headrace';
import { hasDeletes, isDeleted, unlessDeleted } from './changes';
import { hashKey } from './hashes';
import type { Part } from './load';
import { type AnyRow, column, type Names, type NamesOf, type Row, untyped } from './rows';
import { byKeyInTime, changesIn, METADATA_COLUMNS, type Satellite } from './satellite';

type Renamed<R, To> = { [K in keyof R as K extends keyof To ? To[K] & string : K]: R[K] };

interface Validity {
  valid_from: Timestamp;
  valid_to: Timestamp | null;
  is_current: boolean;
}

type Member<Name extends string, Attributes> = Row<
  Record<`${Name}_key` | `${Name}_hash_key`, Text> & Nullable<Attributes> & Validity
>;

export interface Scd2<Name extends string = string, Attributes = unknown, Key extends string = string> extends Part<
  Member<Name, Attributes>
> {
  /** The key of the unknown member. */
  readonly unknown: string;
  /** Adds `<name>_key` to facts that have the business key: of the version in force at their time, or of the unknown member. */
  pointAt<Fact extends Nullable<Pick<Attributes, Key & keyof Attributes>>>(
    facts: Dataset<Fact>,
    members: Dataset<Member<Name, Attributes>>,
    at: NoInfer<NamesOf<Fact, Timestamp | null>>,
  ): Dataset<Row<Fact & Record<`${Name}_key`, Text>>>;
}

const UNKNOWN = '0'.repeat(32);

/** A dimension gains this column once its satellite takes changes. */
const ENDED_BY_DELETE = 'ended_by_delete';

/**
 * The table `dim_<hub>`, a slowly changing dimension of type 2, from a satellite. It has an unknown member, whose
 * columns are null. Each load replaces it in one commit, and a version keeps its key.
 *
 * @example scd2(satAccount, { rename: { current_balance: 'balance' } })
 */
export function scd2<
  Name extends string,
  Source,
  Key extends string,
  const To extends Partial<Record<Exclude<keyof Source, Key>, string>> = object,
>(
  satellite: Satellite<Name, Source, Key>,
  { rename }: { readonly rename?: To } = {},
): Scd2<Name, Renamed<Source, To>, Key> {
  const { hub, source } = satellite;
  const own = `${hub.name}_key`;
  const names = { ...rename } as Record<string, string>;
  const attributes = Object.entries(source.columns as Schema).map(
    ([name, type]) => [names[name] ?? name, type.nullable()] as const,
  );
  const validity = { valid_from: timestamp(), valid_to: timestamp().nullable(), is_current: boolean() };
  const dimension = table(`dim_${hub.name}`, {
    columns: { [own]: string(), [hub.hashKey]: string(), ...Object.fromEntries(attributes), ...validity },
    open: satellite.table.open,
  }) as Table<AnyRow>;

  const part: Part = {
    table: dimension,
    sources: satellite.sources,
    addTo: (load) =>
      load.dag.update(
        dimension.name,
        load.rowsOf(satellite.table as Table<AnyRow>),
        dimension,
        (versions) => withUnknown(history(versions, satellite, own).rename(names), [own, hub.hashKey]),
        { checks: rules(hub.key) },
      ),
  };

  function pointAt(facts: Dataset<unknown>, members: Dataset<unknown>, at: string) {
    const alias = (name: string) => `_${name}`;
    const versions = untyped(members).select((member) =>
      Object.fromEntries(
        [own, ...hub.key, 'valid_from', 'valid_to'].map((name) => [alias(name), column(member, name)]),
      ),
    );
    const inForce = (fact: Columns<AnyRow>, version: Columns<AnyRow>) => {
      const [time, from, to] = [
        column<Timestamp>(fact, at),
        column<Timestamp>(version, '_valid_from'),
        column<Timestamp>(version, '_valid_to'),
      ];
      const isThen = time.gte(from).and(to.isNull().or(time.lt(to)));
      return hub.key.reduce<Column<boolean | null>>(
        (all, name) => all.and(column(fact, name).eq(column(version, alias(name)))),
        isThen,
      );
    };
    return untyped(facts)
      .join(versions, inForce, 'left')
      .select(...facts.columns, (row) => ({
        [own]: column<Text | null>(row, alias(own)).orElse(UNKNOWN),
      })) as Dataset<never>;
  }
  return { ...(part as Part<never>), unknown: UNKNOWN, pointAt };
}

function history(stored: DataFrame, { hub, changedAt }: Pick<Satellite, 'hub' | 'changedAt'>, own: string): DataFrame {
  const order = { key: hub.key, changedAt };
  // A version that came late, or that corrected another of its time, can leave two neighbours the same.
  const versions = changesIn(
    stored.repartition({ by: hub.key }).latestBy([...hub.key, changedAt], ['load_timestamp']),
    order,
  );
  const members = versions
    .select(...versions.columns.filter((name) => !METADATA_COLUMNS.includes(name)), (row) => ({
      [own]: hashKey(row, [hub.hashKey, changedAt, 'hash_diff']),
      valid_from: column<Timestamp>(row, changedAt),
      valid_to: fn.lead(column<Timestamp>(row, changedAt)).over(byKeyInTime(row, order)),
      ...(hasDeletes(versions) && {
        [ENDED_BY_DELETE]: fn.lead(isDeleted(row)).over(byKeyInTime(row, order)).orElse(false),
      }),
    }))
    .withColumns((row) => ({ is_current: column(row, 'valid_to').isNull() }));
  return unlessDeleted(members);
}

/** Joined with no rows, the one row gets a null of the right type for each column, declared or not. */
function withUnknown(members: DataFrame, keys: Names): DataFrame {
  const none = members.limit(0);
  const unknown: DataFrame = none
    .agg(() => ({ rows: fn.count() }))
    .select(() => ({
      ...Object.fromEntries(keys.map((name) => [name, fn.lit(UNKNOWN)])),
      valid_from: fn.lit('1900-01-01', timestamp()),
      is_current: fn.lit(true),
    }));
  return members.union(unknown.join(none, unknown.columns as unknown as Names, 'left'));
}

/** Together they leave no gap, no overlap, and one current row for each key, but for the time that it is deleted. */
export function rules(key: Names) {
  return [
    satisfies('a version ends after it begins', (row: Columns<AnyRow>) =>
      column<Timestamp>(row, 'valid_to').gt(column<Timestamp>(row, 'valid_from')),
    ),
    satisfies('just the version with no end is current', (row: Columns<AnyRow>) =>
      column<boolean>(row, 'is_current').eq(column(row, 'valid_to').isNull()),
    ),
    noRows('each version ends where the next begins, and the last has no end', (members: DataFrame) =>
      members
        .select(...key, 'valid_from', 'valid_to', (row) => ({
          is_ended: members.columns.includes(ENDED_BY_DELETE) ? column<boolean>(row, ENDED_BY_DELETE) : fn.lit(false),
          next_from: fn.lead(column(row, 'valid_from')).over(byKeyInTime(row, { key, changedAt: 'valid_from' })),
        }))
        .filter((row) => {
          const [to, next] = [column<Timestamp>(row, 'valid_to'), column<Timestamp | null>(row, 'next_from')];
          const leavesRoom = column<boolean | null>(row, 'is_ended').and(next.isNull().or(to.lte(next)));
          return to.eqNullSafe(next).or(leavesRoom.orElse(false)).not();
        }),
    ),
  ];
}
