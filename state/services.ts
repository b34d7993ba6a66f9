import type { Records } from '../records/records';
import type { SparkPlatform } from '../sparkutils';
import { type PostgresAddress, requirePostgresUrl } from '../sparkutils/sources/postgres/url';

export interface Services {
  /** Called only when Spark is needed, which for a pipeline of tasks is never. */
  readonly platform: () => SparkPlatform;
  readonly records: Records;
  /** For the address of a database, the password that the command line took out of it. */
  readonly passwordFor?: (url: string) => string | undefined;
  /** The passwords and tokens of the settings and the home, for logs to mask. */
  readonly secrets?: () => readonly string[];
  /** For runs that name none. */
  readonly database: string;
}

/** With its own password, or else the one that the command line has kept for it. */
export function addressOf(url: string, { passwordFor }: Pick<Services, 'passwordFor'>): PostgresAddress {
  const address = requirePostgresUrl(url);
  return { ...address, password: address.password ?? passwordFor?.(address.url) };
}
