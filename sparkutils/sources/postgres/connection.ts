// What an address means, by libpq's rules. node-postgres and JDBC each have rules of their own, so both are told all of it.
import { userInfo } from 'node:os';
import { DataError } from '../../errors';
import { type PostgresAddress, SSL_MODES } from './url';

export type SslMode = (typeof SSL_MODES)[number];

/** As `sslrootcert`, the authorities that Node and Java trust by themselves. */
export const SYSTEM = 'system';

export interface Connection {
  readonly host: string;
  readonly port: number;
  readonly database: string;
  readonly user: string;
  readonly password: string | undefined;
  readonly sslmode: SslMode;
  readonly sslrootcert: string | undefined;
  readonly sslcert: string | undefined;
  readonly sslkey: string | undefined;
  readonly sslnegotiation: 'postgres' | 'direct';
  readonly searchPath: string | undefined;
  readonly applicationName: string;
  /** Flags for the server, such as `-c role=reader`. */
  readonly options: string | undefined;
}

/** What the address leaves out comes from the `PG*` variables, and then from libpq's defaults. */
export function connectionOf(address: PostgresAddress, env = process.env): Connection {
  const variable = (name: string) => env[name] || undefined;
  const option = (name: keyof PostgresAddress['options']) =>
    address.options[name] || variable(`PG${name.toUpperCase()}`);
  const sslrootcert = option('sslrootcert');
  return {
    host: address.host,
    port: address.port ?? portIn(variable('PGPORT') ?? '5432'),
    database: address.database,
    user: address.user ?? variable('PGUSER') ?? variable('USER') ?? userInfo().username,
    password: address.password ?? variable('PGPASSWORD'),
    sslmode: address.host.startsWith('/') ? 'disable' : sslModeOf(option('sslmode'), sslrootcert),
    sslrootcert,
    sslcert: option('sslcert'),
    sslkey: option('sslkey'),
    sslnegotiation: variable('PGSSLNEGOTIATION') === 'direct' ? 'direct' : 'postgres',
    searchPath: address.options.currentSchema || undefined,
    applicationName: variable('PGAPPNAME') ?? 'headrace',
    options: variable('PGOPTIONS'),
  };
}

function portIn(text: string): number {
  if (/^\d{1,5}$/.test(text)) return Number(text);
  throw new DataError(`PGPORT must be the number of a port, not ${JSON.stringify(text)}.`);
}

function sslModeOf(given: string | undefined, sslrootcert: string | undefined): SslMode {
  // node-postgres's own word for it, which its users have in PGSSLMODE.
  if (given === 'no-verify') return 'require';
  const text = given?.toLowerCase() ?? (sslrootcert === SYSTEM ? 'verify-full' : 'prefer');
  const mode = SSL_MODES.find((each) => each === text);
  if (!mode) throw new DataError(`PGSSLMODE must be one of ${SSL_MODES.join(', ')}, not ${JSON.stringify(given)}.`);
  if (sslrootcert === SYSTEM && mode !== 'verify-full') {
    throw new DataError(`With sslrootcert=system, sslmode=${mode} would accept anyone's certificate. Use verify-full.`);
  }
  return mode === 'require' && sslrootcert !== undefined ? 'verify-ca' : mode;
}
