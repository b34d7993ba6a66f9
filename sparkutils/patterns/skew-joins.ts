// Joins for a left side in which a few keys have most of the rows. Each gives the same rows as the plain join.
import { apply, operand } from '../dataset/column';
import { BOOLEAN, type DataType, innerTypes, INT } from '../plan/data-type';
import type { Dataset } from '../dataset/dataset';
import { allOf, anyOf, call, type Expression } from '../plan/expression';
import * as fn from '../dataset/functions';
import { join, type Joinable, type Joined } from '../dataset/join';
import { combine, explode } from '../dataset/operations';
import { filter } from '../plan/plan';
import { columnOf, extend, freeName, pick, type Relation, select } from '../dataset/relation';
import type { Input, NameOf } from '../plan/value-types';
import { DataError } from '../errors';

/** These copy rows of the right side, so they cannot keep its unmatched rows: each copy would count as one. */
export type LeftJoinKind = 'inner' | 'left' | 'semi' | 'anti';

type Keys<Key> = readonly [Key, ...Key[]];

const MAX_SALTS = 1024;
const MAX_HOT_KEYS = 100;

/** Sends the whole right side to every executor, so the left is never shuffled. The right must fit in memory. */
export function broadcastJoin<L, R, Key extends NameOf<L> & keyof R, How extends LeftJoinKind = 'inner'>(
  left: Dataset<L>,
  right: Dataset<R> & NoInfer<Joinable<L, R, Key, How>>,
  keys: Keys<Key>,
  options: { readonly how?: How } = {},
): Dataset<Joined<L, R, Key, How>> {
  return left.derive(join(left.relation, broadcast(right.relation), keys, kindOf(options)));
}

/**
 * Spreads each key of the left over `salts` tasks (16), at the price of that many copies of the right.
 *
 * A row's salt is a hash of its columns, and not random, so a task that Spark runs again puts it in the same place.
 * Rows that are alike in every column therefore stay together.
 */
export function saltedJoin<L, R, Key extends NameOf<L> & keyof R, How extends LeftJoinKind = 'inner'>(
  left: Dataset<L>,
  right: Dataset<R> & NoInfer<Joinable<L, R, Key, How>>,
  keys: Keys<Key>,
  options: { readonly how?: How; readonly salts?: number } = {},
): Dataset<Joined<L, R, Key, How>> {
  const { salts = 16 } = options;
  if (!Number.isInteger(salts) || salts < 1 || salts > MAX_SALTS) {
    throw new DataError(`salts must be a whole number from 1 to ${MAX_SALTS}, not ${salts}.`);
  }
  const salt = freeName('salt', left.relation, right.relation);

  const hashable = pick(left.relation).flatMap(([, column]) => (holdsMap(column.type) ? [] : column));
  const salted = extend(left.relation, [
    [salt, apply('pmod', INT, apply('hash', INT, ...hashable), operand(salts, INT))],
  ]);
  const copied = explode(extend(right.relation, [[salt, fn.sequence(0, salts - 1)]]), salt, false);

  const joined = join(salted, copied, [...keys, salt], kindOf(options));
  return left.derive(
    select(
      joined,
      pick(joined).filter(([name]) => name !== salt),
    ),
  );
}

/**
 * Joins the rows of a few known keys by broadcast, and the rest as usual. Each side is read twice.
 *
 * @example hotKeyJoin(events, users, ['user_id'], { hot: [{ user_id: 'anonymous' }], how: 'left' })
 */
export function hotKeyJoin<L, R, Key extends NameOf<L> & keyof R, How extends LeftJoinKind = 'inner'>(
  left: Dataset<L>,
  right: Dataset<R> & NoInfer<Joinable<L, R, Key, How>>,
  keys: Keys<Key>,
  options: { readonly how?: How; readonly hot: readonly NoInfer<{ readonly [K in Key]: Input<L[K]> }>[] },
): Dataset<Joined<L, R, Key, How>> {
  const { hot } = options;
  if (hot.length > MAX_HOT_KEYS) {
    throw new DataError(`hotKeyJoin takes up to ${MAX_HOT_KEYS} hot keys. For more, use saltedJoin.`);
  }

  // Null-safe, so that each row falls in exactly one half.
  const equals = (name: Key, value: unknown) => {
    const column = columnOf(left.relation, name);
    return apply('<=>', BOOLEAN, column, operand(value, column.type)).node;
  };
  const isHot = anyOf([operand(false).node, ...hot.map((key) => allOf(keys.map((name) => equals(name, key[name]))))]);
  const where = (side: Relation, condition: Expression): Relation => ({ ...side, plan: filter(side.plan, condition) });

  const hotRows = join(where(left.relation, isHot), broadcast(where(right.relation, isHot)), keys, kindOf(options));
  const otherRows = join(
    where(left.relation, call('not', isHot)),
    where(right.relation, call('not', isHot)),
    keys,
    kindOf(options),
  );
  return left.derive(combine(hotRows, otherRows, 'union', true));
}

function kindOf({ how = 'inner' }: { readonly how?: LeftJoinKind }): LeftJoinKind {
  if (['inner', 'left', 'semi', 'anti'].includes(how)) return how;
  throw new DataError(`This join can be inner, left, semi or anti, not ${how}. For a right join, swap the sides.`);
}

function broadcast(side: Relation): Relation {
  return { ...side, plan: { kind: 'hint', input: side.plan, name: 'broadcast' } };
}

function holdsMap(type: DataType): boolean {
  return type.kind === 'map' || innerTypes(type).some(holdsMap);
}
