import { columnOf, relationOf } from '../dataset/relation';
import type { Interval } from '../dataset/time';
import type { NameOf } from '../dataset/value-types';
import { DataError } from '../errors';
import { areWhole, partitionsIn } from './partitions';
import type { Change } from './store';
import type { Table } from './table';

/** Add the rows; replace the whole table; or replace exactly this interval, also any part of it that now has no rows. */
export type WriteMode = 'append' | 'replace' | { readonly replace: Interval };

/** Each row replaces the stored one with the same values in these columns, or is added if there is none. */
export interface MergeMode<R> {
  readonly merge: readonly [NameOf<R>, ...NameOf<R>[]];
}

/** @internal */
export type AnyWriteMode = WriteMode | { readonly merge: readonly string[] };

/** @internal Whether the rows that the table has stay beside the new ones. */
export function addsToTable(mode: AnyWriteMode): boolean {
  return mode === 'append' || (typeof mode === 'object' && 'merge' in mode);
}

/** @internal It refuses a mode that the table cannot take. */
export function changeOf(table: Table, mode: AnyWriteMode): Change {
  if (mode === 'append') return { kind: 'append' };
  if (table.insertOnly) throw insertOnly(table.name);
  if (mode === 'replace') return { kind: 'replace-table' };

  const { merge: keys, replace: interval } = Object(mode) as { merge?: unknown; replace?: Interval };
  if (Array.isArray(keys) && keys.length > 0) {
    const columns = relationOf({ kind: 'table', name: table.name, source: undefined }, table.fields);
    for (const key of keys) columnOf(columns, String(key));
    return { kind: 'merge', keys: keys.map(String) };
  }
  if (typeof interval !== 'object') {
    throw new DataError("A write's mode is 'append', 'replace', { replace: interval } or { merge: ['key'] }.");
  }
  const partitions = partitionsIn(table, interval);
  if (areWhole({ ...partitions, interval })) return { kind: 'replace-interval', ...partitions };
  const advice =
    partitions.type === 'timestamp' ? '' : ' Use intervals that start at midnight, or partition it by hour().';
  throw new DataError(
    `${table.name} is replaced by whole ${table.partitionedBy?.by}s, and the interval is not made of those.${advice}`,
  );
}

/** @internal */
export function insertOnly(table: string): DataError {
  return new DataError(`${table} is insert-only: rows can be appended to it, and nothing else.`);
}
