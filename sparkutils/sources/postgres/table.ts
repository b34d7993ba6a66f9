import { createHash, randomUUID } from 'node:crypto';
import { DataError, hasErrorClass, SparkError } from '../../errors';
import type { Plan } from '../../plan/plan';
import type { Engine } from '../../spark/engine';
import { requireSearchPath } from './client';
import { jdbcOptionsOf } from './jdbc';
import { quoteTable } from './relation';
import type { PostgresAddress } from './url';

/** Rows of PostgreSQL's. Only this engine can read them. */
export interface PostgresQuery {
  readonly engine: Engine;
  readonly scan: (options?: Readonly<Record<string, string>>) => Plan;
}

export interface Attribute {
  readonly name: string;
  readonly type: string;
  readonly notNull: boolean;
  /** Whether its type is given a size, as in `numeric(12, 2)`. */
  readonly hasPrecision: boolean;
  readonly comment: string | null;
  readonly tableComment: string | null;
}

/**
 * A table that Spark reads over JDBC.
 *
 * The connection is a catalog in the session's options, and no part of a plan: Spark shows plans in its UI and its event
 * log, whereas it hides an option that is called a password.
 */
export class PostgresTable {
  readonly name: string;
  /** For PostgreSQL's SQL. */
  readonly quoted: string;

  constructor(
    private readonly engine: Engine,
    private readonly address: PostgresAddress,
    table: string,
  ) {
    this.quoted = quoteTable(table);
    this.name = `${table} in ${address.url}`;
  }

  /**
   * Spark's catalog has only tables, so the query goes before each of Spark's own, under a table's name. Spark first asks
   * without it whether that table exists, so the name is one that every database has.
   */
  query(sql: string): PostgresQuery {
    const settings = { ...OPTIONS, ...jdbcOptionsOf(this.address), prepareQuery: `WITH pg_am AS (${sql}) ` };
    // A session keeps a catalog once it has loaded it, so other settings need another name.
    const hash = createHash('sha256').update(JSON.stringify([SALT, settings]));
    const catalog = `postgres_${hash.digest('hex').slice(0, 12)}`;
    const options = Object.entries(settings).map(
      ([key, value]) => [`spark.sql.catalog.${catalog}.${key}`, value] as const,
    );
    return {
      engine: this.engine.with({ conf: { [`spark.sql.catalog.${catalog}`]: CATALOG, ...Object.fromEntries(options) } }),
      scan: (options = {}) => ({ kind: 'catalog', identifier: `${catalog}.pg_am`, options }),
    };
  }

  /** Its columns, each with the name of its type or its domain's, and what tells it from an earlier table of its name. */
  async describe(): Promise<{ attributes: Attribute[]; incarnation: string }> {
    const { engine, scan } = this.query(`
      SELECT a.attnum::int AS place, a.attname::text AS name, coalesce(base.typname, t.typname)::text AS type,
        a.attnotnull AS "notNull", greatest(a.atttypmod, t.typtypmod) >= 0 AS "hasPrecision",
        col_description(c.oid, a.attnum) AS comment, obj_description(c.oid, 'pg_class') AS "tableComment",
        c.oid || '/' || c.relfilenode AS incarnation, current_setting('search_path') AS path
      FROM pg_class c
      JOIN pg_attribute a ON a.attrelid = c.oid AND a.attnum > 0 AND NOT a.attisdropped
      JOIN pg_type t ON t.oid = a.atttypid
      LEFT JOIN pg_type base ON base.oid = t.typbasetype
      WHERE c.oid = to_regclass(convert_from(decode('${Buffer.from(this.quoted).toString('hex')}', 'hex'), 'UTF8'))`);
    const rows = (await engine.rows(scan())) as unknown as (Attribute & {
      place: number;
      incarnation: string;
      path: string;
    })[];
    if (!rows[0]) throw new DataError(`There is no table ${this.name}.`);
    const { currentSchema } = this.address.options;
    if (currentSchema) requireSearchPath(currentSchema, rows[0].path);
    return { attributes: rows.sort((a, b) => a.place - b.place), incarnation: rows[0].incarnation };
  }

  /** Puts a failure in terms of the source. One that may pass, such as a server that is down, can still be retried. */
  explain(error: unknown): unknown {
    if (!(error instanceof SparkError)) return error;
    if (hasErrorClass(error, 'TABLE_OR_VIEW_NOT_FOUND')) return new DataError(`There is no table ${this.name}.`);
    if (hasErrorClass(error, 'USER_RAISED_EXCEPTION')) return new DataError(error.message.replace(/^\[\w+\] /, ''));
    const messagesOf = `${error.message}\n${String(error.cause)}`;
    if (/ClassNotFoundException: org\.postgresql/.test(messagesOf)) {
      return new DataError('Spark has no driver for PostgreSQL. Add the jar org.postgresql:postgresql to it.');
    }
    const [, said] = /PSQLException: (.*)/.exec(messagesOf) ?? [];
    if (said === undefined) return error;
    const message = `${this.name} cannot be read. ${said}`;
    if (!LASTING.test(said)) return new SparkError(message, { retryable: true });
    return new DataError(`${message}${this.adviceOn(said)}`);
  }

  private adviceOn(said: string): string {
    if (this.address.password === undefined && /password/i.test(said)) {
      return ' Give one in the address, or to the worker as PGPASSWORD.';
    }
    if (said.includes('root.crt')) return ' Add sslrootcert=FILE, or for a public authority sslrootcert=system.';
    return said.includes('search_path') ? '. Behind a pooler, leave out currentSchema and write schema.table.' : '';
  }
}

const LASTING =
  /password|permission denied|does not exist|pg_hba|support SSL|certificat|PKIX|be verified|private key|startup parameter/i;

/** Keeps a catalog's name, which is shown, from giving away a weak password. */
const SALT = randomUUID();
const CATALOG = 'org.apache.spark.sql.execution.datasources.v2.jdbc.JDBCTableCatalog';
const OPTIONS = {
  driver: 'org.postgresql.Driver',
  // Otherwise the driver holds a whole result in memory.
  fetchsize: '10000',
  // A timestamp with no zone is then taken for UTC, whatever zone Spark's machine is in.
  preferTimestampNTZ: 'true',
};
