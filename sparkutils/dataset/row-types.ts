// How each operation changes the type of a row.
import type { About, Refuse } from '../plan/sentences';
import type { Flat, Misfits, NameOf, Nullable } from '../plan/value-types';
import type { Column, Stage } from './column';

/** A row's columns as expressions: the `e` in `filter((e) => e.amount.gt(0))`. */
export type Columns<R> = { readonly [K in keyof R]: Column<R[K]> };

/** New columns by name, for `select` and `withColumns`. An aggregate cannot stand here. */
export type Selection = Readonly<Record<string, Column<unknown, 'row' | 'window'>>>;

/** New columns by name, for `agg`. Only aggregates can stand here. */
export type Aggregation = Readonly<Record<string, Column<unknown, 'aggregate'>>>;

export type Values<C> = { -readonly [K in keyof C]: C[K] extends Column<infer T, Stage> ? T : never };

/** What all of several callbacks add. As a parameter's type, the union of their results is inferred as an intersection. */
type Computed<Item> = (Item extends (e: never) => infer C ? (all: Values<C>) => void : never) extends (
  all: infer All,
) => void
  ? All
  : never;

type Single<T, All = T> = T extends unknown ? ([All] extends [T] ? T : never) : never;

/** The names that a call is sure to have been given: not those of a spread array, nor a choice among several. */
export type Certain<R, Items extends readonly unknown[]> = Extract<
  string extends keyof R
    ? Items[number]
    : number extends Items['length']
      ? never
      : { [I in keyof Items]: Single<Items[I]> }[number],
  keyof R
>;

export type Selected<R, Items extends readonly unknown[]> = Flat<
  Pick<R, Certain<R, Items>> & Computed<Exclude<Items[number], string>>
>;

/** Within a group a key is a constant, so it may stand beside aggregates. */
export type GroupColumns<R, Key> = { readonly [K in keyof R]: Column<R[K], K extends Key ? never : 'row'> };

/** Columns whose names are computed at run time are left out of the type. */
export type Merged<R, Added> = string extends keyof Added
  ? R
  : Flat<{ [K in keyof R as Exclude<K, keyof Added>]: R[K] } & Added>;

export type Renamed<R, Names> = Flat<{ [K in keyof R as K extends keyof Names ? Extract<Names[K], string> : K]: R[K] }>;

export type Renaming<R, Names> = Refuse<
  string extends keyof R
    ? never
    : | About<Exclude<NameOf<Names>, keyof R>, 'does not exist', 'do not exist'>
      | `There is a column "${Extract<Names[keyof Names], Exclude<NameOf<R>, keyof Names>>}" already`
>;

/** The other side of a union, an intersection or a difference has the same columns, in any order, nullable or not. */
export type Combinable<R, Other> = Refuse<Misfits<Other, Nullable<R>>>;

export type United<R, Other> = Flat<{ [K in keyof R]: R[K] | Other[K & keyof Other] }>;

/** The rows of a union in which either side may lack columns. */
export type Padded<R, Other> = Flat<{
  [K in keyof R | keyof Other]: (K extends keyof R ? R[K] : null) | (K extends keyof Other ? Other[K] : null);
}>;

export type ElementOf<T> = unknown extends T ? unknown : T extends readonly (infer Element)[] ? Element : never;
