// Node's options for the TLS that a connection asks for.
import { createPrivateKey, type KeyObject } from 'node:crypto';
import { existsSync, readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import type { ConnectionOptions } from 'node:tls';
import { DataError } from '../../errors';
import { type Connection, SYSTEM } from './connection';

export function tlsOptionsOf(connection: Connection): ConnectionOptions {
  return { ...checksOf(connection), ...identityOf(connection) };
}

function checksOf({ sslmode, sslrootcert = defaultFile('root.crt') }: Connection): ConnectionOptions {
  if (sslmode !== 'verify-ca' && sslmode !== 'verify-full') return { rejectUnauthorized: false };
  if (sslrootcert === undefined) {
    throw new DataError(
      `sslmode=${sslmode} needs to know whom to trust. Add sslrootcert=FILE, or for a public authority sslrootcert=system.`,
    );
  }
  return {
    rejectUnauthorized: true,
    ...(sslrootcert !== SYSTEM && { ca: read('sslrootcert', sslrootcert) }),
    ...(sslmode === 'verify-ca' && { checkServerIdentity: () => undefined }),
  };
}

function identityOf({
  sslcert = defaultFile('postgresql.crt'),
  sslkey = defaultFile('postgresql.pk8'),
}: Connection): ConnectionOptions {
  if (sslcert === undefined || sslkey === undefined) return {};
  return { cert: read('sslcert', sslcert), key: readKey(sslkey).key.export({ type: 'pkcs8', format: 'pem' }) };
}

/** Keys for libpq are mostly PEM, and those for JDBC are mostly DER. */
export function readKey(path: string): { key: KeyObject; isPkcs8: boolean } {
  const bytes = read('sslkey', path);
  const isPem = bytes.includes('-----BEGIN');
  try {
    const key = createPrivateKey(isPem ? bytes : { key: bytes, format: 'der', type: 'pkcs8' });
    return { key, isPkcs8: !isPem || bytes.includes('BEGIN PRIVATE KEY') };
  } catch {
    throw new DataError(`The sslkey ${path} must be a private key in PEM or DER, with no passphrase.`);
  }
}

/** Where JDBC looks too. */
export function defaultFile(name: string): string | undefined {
  const path = join(homedir(), '.postgresql', name);
  return existsSync(path) ? path : undefined;
}

function read(option: string, path: string): Buffer {
  try {
    return readFileSync(path);
  } catch (error) {
    throw new DataError(`The ${option} ${path} cannot be read (${(error as NodeJS.ErrnoException).code}).`);
  }
}
