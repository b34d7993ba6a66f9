// From the changes that PostgreSQL's log has of a source to a satellite's versions, among which a delete is one.
// Spark plans a dataset anew for each mention of it, so the work goes by windows and not by joins to earlier steps.
import { boolean, type Columns, type DataFrame, fn, type Long, type Table, type Timestamp } from 'headrace';
import { type AnyRow, column, type Names, withKeysOf } from './rows';

type Row = Columns<AnyRow>;

/** A satellite gains this column with its first changes. A version that has it true repeats the one that it ends. */
export const IS_DELETED = '_is_deleted';

export const hasDeletes = (versions: DataFrame) => versions.columns.includes(IS_DELETED);

export const isDeleted = (row: Row) => column<boolean | null>(row, IS_DELETED).orElse(false);

export const unlessDeleted = (versions: DataFrame): DataFrame =>
  hasDeletes(versions) ? versions.filter((row) => isDeleted(row).not()).drop(IS_DELETED) : versions;

const isRow = (row: Row) => column(row, '_change_type').isIn(['insert', 'update']);
const isTruncate = (row: Row) => column(row, '_change_type').eq('truncate');
const time = (row: Row, name: string) => column<Timestamp>(row, name);

const inOrder = (row: Row, key: Names) => ({
  partitionBy: key.map((name) => column(row, name)),
  orderBy: [time(row, 'staged_at')],
});

/** A change is as new as its commit, whenever it was staged and however often. */
const byCommit = (changes: DataFrame): DataFrame =>
  changes.drop('staged_at').rename({ _commit_timestamp: 'staged_at' });

/** The inserts and the updates, as a staging folder of rows would give them. */
export const rowsAmong = (changes: DataFrame): DataFrame =>
  byCommit(changes).filter(isRow).drop('_change_type', '_change_number');

export interface Keys {
  readonly source: Table;
  /** The business key. */
  readonly key: Names;
  /** That by which the log names a row. */
  readonly primaryKey: Names;
  readonly changedAt: string;
}

/**
 * The `versions` have `IS_DELETED`, and there is one at most for each key and transaction. Changes that have been loaded
 * add no new ones. `known` are the stored versions of every key that the changes can touch.
 */
export function versionsAmong(given: DataFrame, all: DataFrame, keys: Keys): { versions: DataFrame; known: DataFrame } {
  const { key, primaryKey, changedAt } = keys;
  const stored = hasDeletes(all) ? all : all.withColumns(() => ({ [IS_DELETED]: fn.lit(false) }));
  const changes = byCommit(given);
  const truncates = changes.filter(isTruncate).select('_change_type', '_change_number', 'staged_at').hint('broadcast');
  const own = changes.filter((row) => isTruncate(row).not().and(requireKey(row, keys)));

  const isSameKey = String(key) === String(primaryKey);
  const touched = [
    ...(isSameKey ? [] : [withKeysOf(stored, own, primaryKey)]),
    stored.select(...key).crossJoin(truncates),
  ];
  const touchedKeys = touched.reduce<DataFrame>((some, more) => some.union(more.select(...key)), own.select(...key));
  const known = withKeysOf(stored, touchedKeys, key);

  // A truncate is a change to every row. Of a transaction, each row's last change counts.
  const emptied = stored
    .select(...primaryKey)
    .union(own.select(...primaryKey))
    .crossJoin(truncates);
  const net = own.union(emptied, { allowMissing: true }).latestBy([...primaryKey, 'staged_at'], ['_change_number']);
  const current = unlessDeleted(known.latestBy(key, [changedAt, 'load_timestamp'])).latestBy(primaryKey, [changedAt]);
  return { versions: dated(withEnds(net, current, keys), known, keys), known };
}

function requireKey(row: Row, { source, primaryKey }: Keys) {
  const isWhole = primaryKey.map((name) => column(row, name).isNotNull()).reduce((all, next) => all.and(next));
  const problem = `A change to ${source.name} lacks ${primaryKey.join(' or ')}. Give its satellite the table's own primaryKey.`;
  return fn.sql(boolean())`assert_true(${isWhole.or(isTruncate(row))}, ${fn.lit(problem)}) IS NULL`;
}

/** The new rows, and each row as it was when it was deleted or got another business key. */
function withEnds(net: DataFrame, current: DataFrame, { key, primaryKey }: Keys): DataFrame {
  const values = net.columns.filter((name) => !['_change_type', '_change_number', 'staged_at'].includes(name));
  const previous = (name: string) => `_previous_${name}`;
  // With no `staged_at`, a stored row comes before the changes, and is itself none.
  const before = current.select(...values.filter((name) => current.columns.includes(name)), () => ({
    _change_type: fn.lit('insert'),
  }));

  return (
    net
      .union(before, { allowMissing: true })
      .withColumns((row) => ({
        ...Object.fromEntries(
          values.map((name) => [previous(name), fn.lag(column(row, name)).over(inOrder(row, primaryKey))]),
        ),
        _was_there: fn.lag(isRow(row)).over(inOrder(row, primaryKey)),
        [IS_DELETED]: fn.array(false, true),
      }))
      .dropNulls('staged_at')
      .explode(IS_DELETED as never)
      .pipe((rows) => rows as DataFrame)
      .filter((row) => {
        const keepsKey = key
          .map((name) => column(row, previous(name)).eqNullSafe(column(row, name)))
          .reduce((all, next) => all.and(next), isRow(row));
        return fn.when(isDeleted(row), column<boolean>(row, '_was_there').and(keepsKey.not())).otherwise(isRow(row));
      })
      .select('staged_at', IS_DELETED, (row) => ({
        ...Object.fromEntries(
          values.map((name) => [
            name,
            fn.when(isDeleted(row), column(row, previous(name))).otherwise(column(row, name)),
          ]),
        ),
        _lives: isDeleted(row).not(),
      }))
      // Where a transaction hands a business key from one row to another, that key lives on.
      .latestBy([...key, 'staged_at'] as never[], ['_lives'])
      .drop('_lives')
  );
}

/**
 * Versions go by `changedAt`, which a delete does not set and a restored row may have from long ago. So a delete gets the
 * time of its commit, and no later version is dated before its own. Each comes after a row dated in the future too.
 */
function dated(versions: DataFrame, known: DataFrame, { key, changedAt }: Keys): DataFrame {
  const past: DataFrame = known.groupBy(...key).agg((row) => ({
    _top: fn.max(time(row, changedAt)),
    _staged: fn.max(time(row, 'staged_at')),
    _ended: fn.max(fn.when(isDeleted(row), time(row, changedAt))),
    _end_staged: fn.max(fn.when(isDeleted(row), time(row, 'staged_at'))),
  }));
  const isNew = (row: Row) => {
    const since = fn.when(isDeleted(row), time(row, '_staged')).orElse(time(row, '_end_staged'));
    return time(row, 'staged_at').gt(since).orElse(true);
  };

  return (versions.join(past, key, 'left') as DataFrame)
    .filter(isNew)
    .withColumns((row) => ({
      _top: fn.greatest(time(row, '_top'), fn.max(time(row, changedAt)).over(inOrder(row, key))),
      _deletes: fn.count(fn.when(isDeleted(row), 1)).over(inOrder(row, key)),
    }))
    .withColumns((row) => {
      // It leaves room for a version between each two deletes.
      const afterAll = fn.timestampadd('microsecond', column<Long>(row, '_deletes').mul(2n), time(row, '_top'));
      return { _end: fn.when(isDeleted(row), fn.greatest(time(row, 'staged_at'), afterAll)) };
    })
    .withColumns((row) => ({
      _ended: fn.greatest(time(row, '_ended'), fn.max(time(row, '_end')).over(inOrder(row, key))),
    }))
    .select(...versions.columns.filter((name) => name !== changedAt), (row) => {
      const [own, ended] = [time(row, changedAt), time(row, '_ended')];
      const restored = fn.greatest(time(row, 'staged_at'), fn.timestampadd('microsecond', 1, ended));
      return {
        [changedAt]: fn.coalesce(time(row, '_end'), fn.when(ended.isNotNull(), fn.greatest(own, restored)), own),
      };
    });
}
