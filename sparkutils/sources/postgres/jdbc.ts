// How Spark reaches PostgreSQL.
import { existsSync } from 'node:fs';
import { DataError } from '../../errors';
import { type Connection, connectionOf, SYSTEM } from './connection';
import { readKey } from './tls';
import type { PostgresAddress } from './url';

export type JdbcOptions = { readonly url: string } & Readonly<Record<string, string>>;

/** The driver's URL, which holds no secret, and its properties. */
export function jdbcOptionsOf(address: PostgresAddress): JdbcOptions {
  const connection = connectionOf(address);
  const { host, port, database, user, password, searchPath, applicationName, options } = connection;
  const properties = {
    user,
    password,
    ...tlsPropertiesOf(connection),
    currentSchema: searchPath,
    ApplicationName: applicationName,
    options,
    // A statement that is prepared by name stays in its session, where a pooler's next client would collide with it.
    prepareThreshold: '0',
  };
  return {
    url: `jdbc:postgresql://${host.includes(':') ? `[${inFull(host)}]` : host}:${port}/${encodeURIComponent(database)}`,
    ...Object.fromEntries(Object.entries(properties).filter((entry): entry is [string, string] => !!entry[1])),
  };
}

/** The driver compares an IPv6 address with a certificate's as text, and Java spells that one with all eight groups. */
function inFull(ipv6: string): string {
  const [head = [], tail = []] = ipv6.split('::').map((part) => part.split(':').filter(Boolean));
  return [...head, ...Array<string>(8 - head.length - tail.length).fill('0'), ...tail].join(':');
}

function tlsPropertiesOf({ sslmode, sslrootcert, sslcert, sslkey, sslnegotiation }: Connection) {
  if (sslmode === 'disable') return { sslmode };
  const both = { sslmode, sslNegotiation: sslnegotiation };
  if (sslrootcert !== SYSTEM) return { ...both, sslrootcert, sslcert, sslkey, pemKeyAlgorithm: algorithmOf(sslkey) };
  if (sslcert !== undefined) {
    throw new DataError("Spark cannot use sslrootcert=system together with an sslcert. Name the authority's file.");
  }
  return { ...both, sslfactory: 'org.postgresql.ssl.DefaultJavaSSLFactory' };
}

/** The driver takes a key in PEM for RSA unless it is told. The file may be on Spark's machine alone. */
function algorithmOf(sslkey: string | undefined): string | undefined {
  if (sslkey === undefined || !existsSync(sslkey)) return undefined;
  const { key, isPkcs8 } = readKey(sslkey);
  if (isPkcs8) return key.asymmetricKeyType?.toUpperCase();
  throw new DataError(
    `Spark reads only keys in PKCS #8. Convert the sslkey: openssl pkcs8 -topk8 -nocrypt -in ${sslkey} -out client.key`,
  );
}
