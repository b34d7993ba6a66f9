import { z } from 'zod';
import { DataError } from '../../errors';

/** @internal */
export const SSL_MODES = ['disable', 'allow', 'prefer', 'require', 'verify-ca', 'verify-full'] as const;

/** The driver's other options can load classes and write files, so a run's input may not set them. */
const OPTIONS = ['sslmode', 'sslrootcert', 'sslcert', 'sslkey', 'currentSchema'] as const;
const FORM = `it must be like postgres://user:password@host:5432/database, with special characters percent-encoded and no options but ${OPTIONS.join(', ')}. The sslmode is one of ${SSL_MODES.join(', ')}`;

/** @internal What a URL says, and no more. */
export interface PostgresAddress {
  /** With no password, so it can be shown and stored. */
  readonly url: string;
  /** Without the brackets of an IPv6 address. */
  readonly host: string;
  readonly port: number | undefined;
  readonly database: string;
  readonly user: string | undefined;
  readonly password: string | undefined;
  readonly options: Readonly<Partial<Record<(typeof OPTIONS)[number], string>>>;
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
    const options = Object.fromEntries(url.searchParams);
    // A password with a bare / ? or # in it ends up in the wrong part, where it would not be hidden.
    const isSound =
      /^postgres(ql)?:$/.test(url.protocol) &&
      url.host !== '' &&
      /^\/[^/@]+$/.test(url.pathname) &&
      url.hash === '' &&
      Object.keys(options).every((option) => OPTIONS.some((known) => known === option)) &&
      (options.sslmode === undefined || SSL_MODES.some((mode) => mode === options.sslmode?.toLowerCase()));
    if (!isSound) return undefined;
    const login = user === undefined ? '' : `${encodeURIComponent(user)}@`;
    return {
      url: `postgres://${login}${url.host}${url.pathname}${url.search}`,
      host: decodeURIComponent(url.hostname.replace(/^\[(.*)\]$/, '$1')),
      port: url.port === '' ? undefined : Number(url.port),
      database: decodeURIComponent(url.pathname.slice(1)),
      user,
      password,
      options,
    };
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
