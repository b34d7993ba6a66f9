import { createHash, randomUUID } from 'node:crypto';
import { hasErrorClass, SparkError } from '../connect/spark-error';
import { quoteName } from '../dataset/data-type';
import type { Engine } from '../dataset/engine';
import type { Plan } from '../dataset/plan';
import { DataError } from '../errors';
import type { PostgresAddress } from './postgres-url';

/**
 * A table that Spark reads over JDBC.
 *
 * The connection is a catalog in the session's options, and no part of a plan: Spark shows plans in its UI and its event
 * log, whereas it hides an option that is called a password.
 */
export class PostgresTable {
  readonly engine: Engine;
  readonly name: string;
  private readonly identifier: string;

  constructor(
    engine: Engine,
    private readonly address: PostgresAddress,
    table: string,
  ) {
    const { jdbcUrl: url, user, password } = address;
    // Spark puts each part between double quotes as it is.
    if (!/^[^."\p{Cc}]+(\.[^."\p{Cc}]+)?$/u.test(table)) {
      throw new DataError(`${JSON.stringify(table)} cannot name a table of PostgreSQL. Write table or schema.table.`);
    }
    // A session keeps a catalog once it has loaded it, so other credentials need another name.
    const catalog = `postgres_${createHash('sha256')
      .update(JSON.stringify([SALT, url, user, password]))
      .digest('hex')
      .slice(0, 12)}`;
    const options = Object.entries({ ...OPTIONS, url, user, password }).flatMap(([key, value]) =>
      value === undefined ? [] : [[`spark.sql.catalog.${catalog}.${key}`, value] as const],
    );
    this.engine = engine.with({ conf: { [`spark.sql.catalog.${catalog}`]: CATALOG, ...Object.fromEntries(options) } });
    this.identifier = [catalog, ...table.split('.')].map(quoteName).join('.');
    this.name = `${table} in ${address.url}`;
  }

  scan(options: Readonly<Record<string, string>> = {}): Plan {
    return { kind: 'catalog', identifier: this.identifier, options };
  }

  /** Puts a failure in terms of the source. One that may pass, such as a server that is down, can still be retried. */
  explain(error: unknown): unknown {
    if (!(error instanceof SparkError)) return error;
    if (hasErrorClass(error, 'TABLE_OR_VIEW_NOT_FOUND')) return new DataError(`There is no table ${this.name}.`);
    const told = `${error.message}\n${String(error.cause)}`;
    if (/ClassNotFoundException: org\.postgresql/.test(told)) {
      return new DataError('Spark has no driver for PostgreSQL. Add the jar org.postgresql:postgresql to it.');
    }
    const [, said] = /PSQLException: (.*)/.exec(told) ?? [];
    if (said === undefined) return error;
    const message = `${this.name} cannot be read. ${said}`;
    if (!/password|permission denied|does not exist|pg_hba/i.test(said)) {
      return new SparkError(message, { retryable: true });
    }
    const advice =
      this.address.password === undefined && /password/i.test(said)
        ? ' Give one in the address, or to the worker as PGPASSWORD.'
        : '';
    return new DataError(`${message}${advice}`);
  }
}

/** Keeps a catalog's name, which is shown, from giving away a weak password. */
const SALT = randomUUID();
const CATALOG = 'org.apache.spark.sql.execution.datasources.v2.jdbc.JDBCTableCatalog';
const OPTIONS = {
  driver: 'org.postgresql.Driver',
  // Otherwise the driver holds a whole result in memory.
  fetchsize: '10000',
  // A timestamp with no zone is then taken for UTC, whatever zone Spark's machine is in.
  preferTimestampNTZ: 'true',
  ApplicationName: 'headrace',
};
