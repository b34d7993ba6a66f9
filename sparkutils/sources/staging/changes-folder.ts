// A staging folder whose records are the changes to a table.
import type { Conventions } from '../../convert/conventions';
import { cannotBeNull } from '../../convert/converter';
import { isNull, text } from '../../convert/sql';
import { fieldsOf, type SchemaFor } from '../../dataset/column-type';
import { DataError } from '../../errors';
import { type Field, LONG, STRING, TIMESTAMP } from '../../plan/data-type';
import { call, type Expression } from '../../plan/expression';
import type { Flat, Long, Nullable, Text, Timestamp } from '../../plan/value-types';
import { StagingFolder } from './staging-folder';

export type ChangeType = 'insert' | 'update' | 'delete' | 'truncate';

/** A change to a table with rows of the type `R`. A delete has only its key, and a truncate no values at all. */
export type ChangeTo<R> = Flat<
  Nullable<R> & {
    /** `insert`, `update`, `delete` or `truncate`. */
    _change_type: Text;
    /** It is greater for each later change to the table. */
    _change_number: Long;
    _commit_timestamp: Timestamp;
  }
>;

export const CHANGE_FIELDS: readonly Field[] = [
  { name: '_change_type', type: STRING, nullable: false },
  { name: '_change_number', type: LONG, nullable: false },
  { name: '_commit_timestamp', type: TIMESTAMP, nullable: false },
];

/**
 * Declares a staging folder for a table's changes, which `dag.capture` takes from PostgreSQL's log.
 *
 * @example changesFolder('staging/orders', orders)
 */
export function changesFolder<R>(
  path: string,
  {
    columns,
    open = false,
    assumeZone,
  }: { readonly columns: SchemaFor<R>; readonly open?: boolean } & Pick<Conventions, 'assumeZone'>,
): StagingFolder<ChangeTo<R>> {
  const row = fieldsOf(columns);
  const clash = row.find(({ name }) => CHANGE_FIELDS.some((own) => own.name === name));
  if (clash) throw new DataError(`${path} needs the name "${clash.name}" for itself.`);
  const fields = [...row.map((field) => ({ ...field, nullable: true })), ...CHANGE_FIELDS];
  return new StagingFolder(path, fields, open, { assumeZone }, row);
}

/** Conditions and reasons by turns, for each null that a table's rows cannot have though its deletes can. */
export function missingFromChanges(
  { rowFields = [] }: StagingFolder,
  values: ReadonlyMap<string, Expression>,
): Expression[] {
  const valueOf = (name: string) => values.get(name) ?? text(null);
  const isRow = call('in', valueOf('_change_type'), text('insert'), text('update'));
  return rowFields.flatMap(({ name, nullable }) =>
    nullable ? [] : [call('and', isRow, isNull(valueOf(name))), cannotBeNull([name])],
  );
}
