// A replication slot: PostgreSQL keeps its log from there on, until it is told to advance.
import type { Client } from 'pg';
import { DataError } from '../../../errors';
import { inTransaction, quoteIdentifier, rowFrom, rowsFrom } from '../session';
import { parseLsn } from './position';

export const SLOT_NAME = /^[a-z\d_]{1,63}$/;

export interface Slot {
  /** The log is read from here. */
  readonly lsn: bigint;
  /** How much of the log it keeps on the server's disk. */
  readonly lagBytes: number;
  /** Whether the server has given up keeping the log for it. */
  readonly isLost: boolean;
}

const SLOT = `
  SELECT coalesce(confirmed_flush_lsn, '0/0') AS lsn, wal_status = 'lost' AS "isLost",
    coalesce(pg_current_wal_lsn() - restart_lsn, 0)::float8 AS "lagBytes", plugin = 'pgoutput' AND database = current_database() AS "isOurs"
  FROM pg_replication_slots WHERE slot_name = $1`;

export async function findSlot(client: Client, name: string): Promise<Slot | undefined> {
  const [found] = await rowsFrom<Omit<Slot, 'lsn'> & { lsn: string; isOurs: boolean | null }>(client, SLOT, name);
  if (!found || found.isOurs) return found && { ...found, lsn: parseLsn(found.lsn) };
  throw new DataError(`The slot ${name} is of another database, or of another program. Choose another name.`);
}

/** It waits for the transactions that are writing to end. */
export async function createSlot(client: Client, name: string): Promise<void> {
  await inTransaction(client, () => client.query("SELECT pg_create_logical_replication_slot($1, 'pgoutput')", [name]));
}

/** Lets the server remove its log before `lsn`, or before now. */
export async function advanceSlot(client: Client, name: string, lsn?: string): Promise<void> {
  const advance = `
    SELECT pg_replication_slot_advance(slot_name, target)
    FROM pg_replication_slots, coalesce($2::pg_lsn, pg_current_wal_flush_lsn()) AS target
    WHERE slot_name = $1 AND confirmed_flush_lsn <= target`;
  await inTransaction(client, async () => {
    await client.query(advance, [name, lsn]);
    // One call lets go only of what lay before the slot's last place, so the log of a whole run would stay.
    await client.query(advance, [name, lsn]);
  });
}

export async function dropSlot(client: Client, name: string): Promise<void> {
  await client.query('SELECT pg_drop_replication_slot($1)', [name]);
}

/**
 * The place up to which the log has all that has been committed so far, and is on disk. Without synchronous commits, a
 * transaction is seen before it is there, so this makes a commit that waits.
 */
export function flushLog(client: Client): Promise<string> {
  return inTransaction(client, async () => {
    await client.query('SET LOCAL synchronous_commit = local');
    return (await rowFrom<{ lsn: string }>(client, "SELECT pg_logical_emit_message(true, 'headrace', '') AS lsn")).lsn;
  });
}

interface Server {
  readonly version: number;
  readonly walLevel: string;
  readonly isStandby: boolean;
  readonly mayReplicate: boolean;
  readonly user: string;
  readonly hasRoom: boolean;
}

/** Amazon's services give a role in place of the attribute. */
const SERVER = `
  SELECT current_setting('server_version_num')::int AS version, current_setting('wal_level') AS "walLevel",
    pg_is_in_recovery() AS "isStandby", rolname AS user,
    rolsuper OR rolreplication OR coalesce(pg_has_role(to_regrole('rds_replication'), 'USAGE'), false) AS "mayReplicate",
    (SELECT count(*) FROM pg_replication_slots WHERE slot_name <> $1) < current_setting('max_replication_slots')::int AS "hasRoom"
  FROM pg_roles WHERE rolname = current_user`;

/** What the server or the user lacks for this slot, each with what to do about it. */
export async function lacksOfServer(client: Client, slot: string): Promise<string[]> {
  const { version, walLevel, isStandby, mayReplicate, user, hasRoom } = await rowFrom<Server>(client, SERVER, slot);
  const lacks = [
    version < 130_000 && 'It must be PostgreSQL 13 or later.',
    isStandby && 'It is a standby. Name the primary.',
    walLevel !== 'logical' &&
      `Its wal_level is ${walLevel}. Run ALTER SYSTEM SET wal_level = logical, and restart the server.`,
    !hasRoom && 'It has no free replication slot. Drop one, or raise max_replication_slots and restart the server.',
    !mayReplicate && `The user may not read the log. Run ALTER ROLE ${quoteIdentifier(user)} REPLICATION.`,
  ];
  return lacks.flatMap((lack) => lack || []);
}
