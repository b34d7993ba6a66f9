// Which of a table's columns a capture from the log takes.
import type { Conventions } from '../../../convert/conventions';
import { findByName } from '../../../convert/names';
import { DataError, quoteAll } from '../../../errors';
import type { Field } from '../../../plan/data-type';
import { CHANGE_FIELDS } from '../../staging/changes-folder';
import { columnsToTake, type Taken } from '../columns';
import type { PostgresColumn } from '../relation';
import { sourceColumnOf } from './change-columns';
import type { Position } from './position';
import type { SourceTable } from './source-table';

/** A table whose changes are wanted. */
export interface Subscription {
  /** `table` or `schema.table`. */
  readonly table: string;
  readonly declared: { readonly fields: readonly Field[]; readonly open: boolean; readonly conventions: Conventions };
  /** The undeclared columns that have been taken before. */
  readonly known: readonly Field[];
  readonly position: Position | undefined;
}

export interface Selected extends Taken {
  readonly inPostgres: PostgresColumn;
  /** Among all of the table's columns. */
  readonly place: number;
}

export interface Selection {
  readonly source: SourceTable;
  readonly columns: readonly Selected[];
  /** Those of them that name a row. */
  readonly key: readonly Selected[];
  readonly undeclared: readonly Field[];
  readonly conventions: Conventions;
}

/** It refuses a table that does not fit its declaration. */
export function select(source: SourceTable, { declared, known }: Subscription): Selection {
  const { name } = source;
  const types = new Map(
    declared.fields.map((field) => [findByName(name, source.columns, field.name, declared.fields), field.type]),
  );
  const all = source.columns.map((column, place) => sourceColumnOf(column, place, types.get(column)));
  const { taken, undeclared } = columnsToTake(name, all, declared, known);
  const columns = taken.map((each) => {
    const place = all.indexOf(each.column);
    return { ...each, place, inPostgres: source.columns[place] as PostgresColumn };
  });

  const missing = source.key.filter((own) => !columns.some(({ inPostgres }) => inPostgres === own));
  if (missing.length > 0) {
    const names = quoteAll(missing.map((column) => column.name));
    throw new DataError(`The log names a row of ${name} by ${names}, so that must be declared too.`);
  }
  const clash = CHANGE_FIELDS.find((own) => undeclared.some((field) => field.name === own.name));
  if (clash) throw new DataError(`${name} has a column "${clash.name}", a name that changes need for themselves.`);
  const key = columns.filter(({ inPostgres }) => source.key.includes(inPostgres));
  return { source, columns, key, undeclared, conventions: declared.conventions };
}
