import { columnOf, relationOf } from '../dataset/relation';
import { DataError } from '../errors';
import type { Interval } from '../plan/time';
import type { NameOf } from '../plan/value-types';
import { inCut, partitionsIn } from './partitions';
import type { Change } from './store';
import type { Table } from './table';

/** Add the rows; replace the whole table; or replace exactly this interval, also any part of it that now has no rows. */
export type WriteMode = 'append' | 'replace' | { readonly replace: Interval };

/** Each row replaces the stored one with the same values in these columns, or is added if there is none. */
export interface MergeMode<R, Flag extends string = never> {
  readonly merge: readonly [NameOf<R>, ...NameOf<R>[]];
  /**
   * Of a key's versions, stored or new, the one with the greatest value here is kept. After a read by watermark the
   * default is that column, and `false` turns it off.
   */
  readonly latestBy?: NameOf<R> | false;
  /** A boolean column of the rows, and not of the table. Where it is true, the stored row with that key is deleted. */
  readonly deleteWhen?: Flag;
}

/** @internal */
export interface AnyMergeMode {
  readonly merge: readonly string[];
  readonly latestBy?: string | false;
  readonly deleteWhen?: string;
  /** Whether `latestBy` comes from a watermark, and not from the user. */
  readonly implied?: true;
}

/** @internal */
export type AnyWriteMode = WriteMode | AnyMergeMode;

/** @internal */
export function isMerge(mode: AnyWriteMode): mode is AnyMergeMode {
  return typeof mode === 'object' && 'merge' in mode;
}

/** @internal Whether the rows that the table has stay beside the new ones. */
export function addsToTable(mode: AnyWriteMode): boolean {
  return mode === 'append' || isMerge(mode);
}

const ORDERED = ['timestamp', 'timestamp_ntz', 'date', 'int', 'long', 'decimal', 'float', 'double', 'string'];

/** @internal It refuses a mode that the table cannot take. */
export function changeOf(table: Table, mode: AnyWriteMode): Change {
  if (mode === 'append') return { kind: 'append' };
  if (table.insertOnly) throw insertOnly(table.name);
  if (mode === 'replace') return { kind: 'replace-table' };

  const given = Object(mode) as Partial<AnyMergeMode & { replace: Interval }>;
  const { merge: keys, latestBy, deleteWhen, replace: interval } = given;
  if (Array.isArray(keys) && keys.length > 0) {
    const columns = relationOf({ kind: 'table', name: table.name, source: undefined }, table.fields);
    for (const key of keys) columnOf(columns, String(key));
    if (latestBy !== undefined && latestBy !== false && !ORDERED.includes(columnOf(columns, latestBy).type.kind)) {
      throw new DataError(`For latestBy, "${latestBy}" of ${table.name} must be a time, a date, a number or text.`);
    }
    if (deleteWhen !== undefined && columns.types.has(deleteWhen)) {
      throw new DataError(
        `"${deleteWhen}" is a column of ${table.name}. deleteWhen names one that only the rows have.`,
      );
    }
    return { kind: 'merge', keys: keys.map(String) };
  }
  if (typeof interval !== 'object') {
    throw new DataError("A write's mode is 'append', 'replace', { replace: interval } or { merge: ['key'] }.");
  }
  const partitions = partitionsIn(table, interval);
  if (partitions.cut) inCut(table, partitions.cut, 'replace');
  return { kind: 'replace-interval', ...partitions, ...(table.furtherPartitions.length > 0 && { subdivided: true }) };
}

/** @internal Whether it replaces part of a partition, and so must write the rest of that again. */
export function cutsPartitions(table: Table, mode: AnyWriteMode): boolean {
  return typeof mode === 'object' && 'replace' in mode && partitionsIn(table, mode.replace).cut !== undefined;
}

/** @internal */
export function insertOnly(table: string): DataError {
  return new DataError(`${table} is insert-only: rows can be appended to it, and nothing else.`);
}
