// What PostgreSQL's catalog says of a table, as the worker's own connection sees it.
import type { Client } from 'pg';
import { DataError } from '../../errors';
import { rowsFrom } from './session';
import type { PostgresType } from './types';

export interface PostgresColumn extends PostgresType {
  readonly name: string;
  /** It stays the same for as long as the column lasts, and is never given to another. */
  readonly number: number;
  readonly typeId: number;
  /** As SQL spells it. */
  readonly sqlType: string;
  readonly generated: 'stored' | 'virtual' | null;
  /** Whether it was added with a default, which the rows from before then show and do not hold. */
  readonly fillsOldRows: boolean;
  /** An enum's labels, or a virtual column's expression. Altering those changes values, and touches no row. */
  readonly definition: string;
}

export interface PostgresRelation {
  readonly id: number;
  /** For SQL, with its schema. */
  readonly quoted: string;
  /** `r` is an ordinary table, and `p` a partitioned one. */
  readonly kind: string;
  readonly columns: readonly PostgresColumn[];
  /** The greatest number that a column has had. */
  readonly lastColumn: number;
  /** The numbers of its columns. It is null if there is none. */
  readonly primaryKey: readonly number[] | null;
}

export const isTable = ({ kind }: PostgresRelation) => kind === 'r' || kind === 'p';

/** `table` or `schema.table`, for SQL. */
export function quoteTable(name: string): string {
  if (/^[^."\p{Cc}]+(\.[^."\p{Cc}]+)?$/u.test(name)) return `"${name.replace('.', '"."')}"`;
  throw new DataError(`${JSON.stringify(name)} cannot name a table of PostgreSQL. Write table or schema.table.`);
}

/** Starts a query in which `parts` has the table `$1` and all its partitions, or the tables that inherit from it. */
export const WITH_PARTS = `
  WITH RECURSIVE parts (id) AS (SELECT $1::oid UNION SELECT inhrelid FROM pg_inherits JOIN parts ON inhparent = id)`;

const RELATION = `
  SELECT c.oid AS id, format('%I.%I', n.nspname, c.relname) AS quoted, c.relkind AS kind, c.relnatts AS "lastColumn",
    (SELECT conkey FROM pg_constraint WHERE conrelid = c.oid AND contype = 'p') AS "primaryKey"
  FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
  WHERE c.oid = to_regclass($1) AND c.relkind IN ('r', 'p', 'v', 'm', 'f')`;

/** `types` goes from each column's type through domains, and once from an array to its elements. */
const COLUMNS = `${WITH_PARTS},
  types (number, depth, id, modifier, is_array) AS (
    SELECT attnum, 0, atttypid, atttypmod, false FROM pg_attribute WHERE attrelid = $1 AND attnum > 0 AND NOT attisdropped
    UNION ALL
    SELECT number, depth + 1, CASE typtype WHEN 'd' THEN typbasetype ELSE typelem END, greatest(modifier, typtypmod),
      is_array OR typtype <> 'd'
    FROM types JOIN pg_type ON oid = id
    WHERE typtype = 'd' OR (NOT is_array AND typinput = 'array_in'::regproc AND typdelim = ','))
  SELECT DISTINCT ON (number) number, attname AS name, atttypid AS "typeId", format_type(atttypid, atttypmod) AS "sqlType",
    CASE WHEN typnamespace = 'pg_catalog'::regnamespace THEN typname ELSE 'text' END AS base, modifier, is_array AS "isArray",
    CASE attgenerated WHEN 's' THEN 'stored' WHEN 'v' THEN 'virtual' END AS generated,
    EXISTS (SELECT FROM parts JOIN pg_attribute own ON own.attrelid = parts.id
            WHERE own.attname = a.attname AND own.atthasmissing) AS "fillsOldRows",
    concat((SELECT string_agg(e.oid || enumlabel, ',' ORDER BY e.oid) FROM pg_enum e WHERE enumtypid = t.oid),
      (SELECT pg_get_expr(adbin, adrelid) FROM pg_attrdef WHERE adrelid = $1 AND adnum = attnum AND attgenerated = 'v')) AS definition
  FROM types JOIN pg_attribute a ON attrelid = $1 AND attnum = number JOIN pg_type t ON t.oid = types.id
  ORDER BY number, depth DESC`;

/** Undefined if there is no table or view of that name. */
export async function findRelation(client: Client, name: string): Promise<PostgresRelation | undefined> {
  const [relation] = await rowsFrom<PostgresRelation>(client, RELATION, quoteTable(name));
  return relation && { ...relation, columns: await rowsFrom<PostgresColumn>(client, COLUMNS, relation.id) };
}

export function columnsNumbered({ columns }: PostgresRelation, numbers: readonly number[]): PostgresColumn[] {
  return numbers.flatMap((number) => columns.filter((column) => column.number === number));
}
