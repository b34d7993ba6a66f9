// The publication, which says whose changes a slot's reader gets. It has the slot's name.
import { setTimeout as sleep } from 'node:timers/promises';
import type { Client } from 'pg';
import { DataError } from '../../../errors';
import { quoteIdentifier, rowFrom, rowsFrom } from '../session';
import type { SourceTable } from './source-table';

export interface Publication {
  /** Undefined if there is none. Each membership starts with it. */
  readonly id: string | undefined;
  /** For each table that it has, what differs once that has been out of it, or it was altered, or the server was restored. */
  readonly members: ReadonlyMap<number, string>;
  /** What it takes for it to have all of the tables' changes. */
  readonly statements: readonly string[];
  /** Whether this user may run them. */
  readonly mayAlter: boolean;
}

/** By way of JSON, since some of the columns are only in later versions. */
const STATE = `
  SELECT to_jsonb(p) AS options, current_setting('server_version_num')::int AS version,
    coalesce(pg_has_role(pubowner, 'USAGE'), has_database_privilege(current_database(), 'CREATE')) AS "mayAlter"
  FROM (SELECT) AS one LEFT JOIN pg_publication p ON pubname = $1`;

const MEMBERS = `
  SELECT c.oid AS id, concat_ws(' ', p.oid, p.xmin, r.oid, left(pg_walfile_name(pg_current_wal_lsn()), 8)) AS membership,
    coalesce(to_jsonb(r) ->> 'prqual', to_jsonb(r) ->> 'prattrs') IS NOT NULL AS "isPartial"
  FROM pg_publication p JOIN pg_publication_tables t USING (pubname)
  JOIN pg_namespace n ON nspname = schemaname JOIN pg_class c ON relnamespace = n.oid AND relname = tablename
  LEFT JOIN pg_publication_rel r ON prpubid = p.oid AND prrelid = c.oid
  WHERE pubname = $1`;

export async function inspectPublication(
  client: Client,
  name: string,
  tables: readonly SourceTable[],
): Promise<Publication> {
  type State = { options: Partial<Record<string, unknown>> | null; version: number; mayAlter: boolean };
  const { options, version, mayAlter } = await rowFrom<State>(client, STATE, name);
  const found = await rowsFrom<{ id: number; membership: string; isPartial: boolean }>(client, MEMBERS, name);
  const members = new Map(found.map(({ id, membership }) => [id, membership]));

  const followed = tables.filter(({ obstacle }) => obstacle === undefined);
  const partial = followed.find(({ id }) => found.some((member) => member.id === id && member.isPartial));
  const hasAllKinds = ['insert', 'update', 'delete', 'truncate'].every((kind) => options?.[`pub${kind}`] !== false);
  if (partial || !hasAllKinds) {
    const what = partial ? `some rows or columns of ${partial.name}` : 'some kinds of change';
    throw new DataError(
      `The publication ${name} leaves out ${what}. Publish all, or choose another name for the slot.`,
    );
  }

  // From version 18 on, a table whose identity is the whole row refuses updates unless all of it is published.
  const settings = `(publish_via_partition_root = true${version >= 180_000 ? ', publish_generated_columns = stored' : ''})`;
  const missing = followed.filter(({ id }) => !members.has(id));
  const [publication, list] = [`PUBLICATION ${quoteIdentifier(name)}`, missing.map(({ quoted }) => quoted).join(', ')];
  const lacksSettings = followed.some(
    ({ kind, columns }) =>
      (kind === 'p' && options?.pubviaroot === false) ||
      (options?.pubgencols === 'n' && columns.some(({ generated }) => generated === 'stored')),
  );
  const statements = options
    ? [
        ...(lacksSettings ? [`ALTER ${publication} SET ${settings}`] : []),
        ...(list ? [`ALTER ${publication} ADD TABLE ${list}`] : []),
      ]
    : [`CREATE ${publication}${list && ` FOR TABLE ${list}`} WITH ${settings}`];
  return {
    id: options?.oid as string | undefined,
    members,
    statements,
    mayAlter: mayAlter && missing.every(({ isOwned }) => isOwned),
  };
}

/** What an administrator has to do first, if anything. */
export function lacksOfTables({ statements, mayAlter }: Publication, tables: readonly SourceTable[]): string[] {
  const unread = tables.filter(({ mayRead }) => !mayRead).map(({ quoted }) => quoted);
  return [
    ...(unread.length > 0 ? [`The user may not read ${unread.join(', ')}. Grant it SELECT.`] : []),
    ...(statements.length > 0 && !mayAlter
      ? [`The user may not publish the tables. Have their owner run: ${statements.join('; ')};`]
      : []),
  ];
}

export async function dropPublication(client: Client, name: string): Promise<boolean> {
  const { id, mayAlter } = await inspectPublication(client, name, []);
  const isDropped = id !== undefined && mayAlter;
  if (isDropped) await client.query(`DROP PUBLICATION ${quoteIdentifier(name)}`);
  return isDropped;
}

const WRITERS = `
  SELECT coalesce(array_agg(DISTINCT virtualtransaction), '{}') AS writers FROM pg_locks
  WHERE relation = ANY ($1) AND mode = 'RowExclusiveLock' AND granted AND ($2::text[] IS NULL OR virtualtransaction = ANY ($2))
    AND database = (SELECT oid FROM pg_database WHERE datname = current_database())`;

/** What a transaction wrote before its table was published is not in the log. So it must end before the table is copied. */
export async function awaitWriters(client: Client, tables: readonly SourceTable[]): Promise<void> {
  const parts = tables.flatMap((table) => table.parts);
  let writers: string[] | undefined;
  while (({ writers } = await rowFrom<{ writers: string[] }>(client, WRITERS, parts, writers)).writers.length > 0) {
    await sleep(200);
  }
}
