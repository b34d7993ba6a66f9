import { basename } from 'node:path';
import { z } from 'zod';
import { conventionParams, type Conventions, conventionsIn, type Origin } from '../../convert/conventions';
import { fieldsOf, type rowType, type SchemaFor } from '../../dataset/column-type';
import { type Field, TIMESTAMP } from '../../plan/data-type';
import type { Flat, Timestamp } from '../../plan/value-types';
import { DataError } from '../../errors';
import { avroSchemaOf } from './avsc';

/** When a record's file was written, which orders records that nothing else does. */
export const STAGED_AT: Field = { name: 'staged_at', type: TIMESTAMP, nullable: false };

/** A record, as it is read from a staging folder. */
export type Staged<R> = Flat<R & { staged_at: Timestamp }>;

/** A folder of Avro files, and the columns that they are declared to hold. Made by `stagingFolder`. */
export class StagingFolder<out R = unknown> {
  declare readonly [rowType]: R;
  readonly path: string;
  /** @internal */
  readonly fields: readonly Field[];
  /** @internal */
  readonly open: boolean;
  /** @internal */
  readonly conventions: Conventions;
  /** @internal Of a folder of changes: the columns of their table. */
  readonly rowFields: readonly Field[] | undefined;

  /** @internal */
  constructor(
    path: string,
    fields: readonly Field[],
    open: boolean,
    conventions: Conventions,
    rowFields?: readonly Field[],
  ) {
    if (typeof path !== 'string' || path === '') throw new DataError('A staging folder needs a path.');
    this.path = path;
    this.fields = fields;
    this.open = open;
    this.rowFields = rowFields;
    const [issue] = z.object(conventionParams).safeParse(conventions).error?.issues ?? [];
    if (issue) throw new DataError(`The option ${String(issue.path[0])} of ${path} is not valid: ${issue.message}.`);
    this.conventions = conventionsIn(conventions);
  }

  /** @internal One of its files, or the table that fills it, as a source of values. */
  origin(name: string, samples: boolean): Origin {
    const option = (key: string, value: string) => `the staging folder's option ${key}: '${value}'`;
    return { ...this.conventions, name, samples, option };
  }

  /** The Avro schema that its records are held to, as the text of an `.avsc` file. */
  avsc(): string {
    return `${JSON.stringify(avroSchemaOf(basename(this.path), this.fields), null, 2)}\n`;
  }
}

/**
 * Declares a folder that `dag.capture` or an outside tool fills, and that `dag.readStaging` reads. If it is `open`,
 * columns that are not declared are carried along. A table's declaration serves too.
 *
 * @example stagingFolder('staging/orders', { columns: { id: int(), updated_at: timestamp() }, open: true })
 */
export function stagingFolder<R>(
  path: string,
  {
    columns,
    open = false,
    assumeZone,
    epoch,
  }: { readonly columns: SchemaFor<R>; readonly open?: boolean } & Conventions,
): StagingFolder<R> {
  return new StagingFolder(path, fieldsOf(columns), open, { assumeZone, epoch });
}
