import { z } from 'zod';
import { DataError } from '../../errors';

/** The driver's other options can load classes and write files, so a run's input may not set them. */
const OPTIONS = ['sslmode', 'sslrootcert', 'sslcert', 'sslkey', 'currentSchema'];
const FORM = `it must be like postgres://user:password@host:5432/database, with special characters percent-encoded and no options but ${OPTIONS.join(', ')}`;

/** @internal */
export interface PostgresAddress {
  /** With no password, so it can be shown and stored. */
  readonly url: string;
  readonly jdbcUrl: string;
  readonly user: string | undefined;
  readonly password: string | undefined;
}

/** @internal Undefined if it is no such address. */
export function parsePostgresUrl(text: string): PostgresAddress | undefined {
  try {
    const url = new URL(text.replace(/^jdbc:/, ''));
    const take = (option: string, inPlace: string) => {
      const value = url.searchParams.get(option) ?? decodeURIComponent(inPlace);
      url.searchParams.delete(option);
      return value || undefined;
    };
    const [user, password] = [take('user', url.username), take('password', url.password)];
    // A password with a bare / ? or # in it ends up in the wrong part, where it would not be hidden.
    const isSound =
      /^postgres(ql)?:$/.test(url.protocol) &&
      url.host !== '' &&
      /^\/[^/@]+$/.test(url.pathname) &&
      url.hash === '' &&
      [...url.searchParams.keys()].every((option) => OPTIONS.includes(option));
    if (!isSound) return undefined;
    const place = `${url.host}${url.pathname}${url.search}`;
    const login = user === undefined ? '' : `${encodeURIComponent(user)}@`;
    return { url: `postgres://${login}${place}`, jdbcUrl: `jdbc:postgresql://${place}`, user, password };
  } catch {
    return undefined;
  }
}

/** @internal The message does not repeat the text, which may hold a password. */
export function requirePostgresUrl(text: string): PostgresAddress {
  const address = parsePostgresUrl(text);
  if (address) return address;
  throw new DataError(`The address of PostgreSQL is not valid: ${FORM}.`);
}

/**
 * A parameter that is the address of a PostgreSQL database. The command line takes its password out and keeps it in the
 * home, so that a run's history never has it.
 *
 * @example z.object({ sourceUrl: postgresUrl().meta({ env: 'SOURCE_URL' }) })
 */
export function postgresUrl() {
  return z
    .string()
    .refine((text) => parsePostgresUrl(text) !== undefined, FORM)
    .refine(
      (text) => parsePostgresUrl(text)?.password === undefined,
      "it has a password, which does not belong in a run's history. Leave it out, and give the worker PGPASSWORD",
    )
    .meta({ postgresUrl: true });
}
