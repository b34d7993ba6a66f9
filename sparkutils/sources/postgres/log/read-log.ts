// A capture from the log, from top to bottom: ready the server, take a snapshot, read the transactions that it sees, and
// copy each table that the log cannot bring up to date. It never advances the slot.
import type { Client } from 'pg';
import { isTable } from '../relation';
import { inTransaction, rowFrom, type Session, withClient } from '../session';
import { Batcher } from './batches';
import { parseLsn, type Position, Snapshot } from './position';
import { inspectSource, prepare, type Prepared } from './prepare';
import { select, type Subscription } from './selection';
import { findSlot, flushLog } from './slot';
import { type Output, TableReader } from './table-reader';
import { readTransactions } from './transactions';
import { stateOf, unloggedChange } from './unlogged-changes';

export interface LogRequest extends Session {
  readonly slot: string;
  readonly subscriptions: readonly Subscription[];
  /** Whether every table is to be copied. */
  readonly full: boolean;
  /** Whether a table's changes are wanted even if a copy is to follow them. */
  readonly keepsHistory: boolean;
  /** It is called before the slot is made or read. */
  readonly beforeSlot: () => Promise<void>;
  /** Takes a batch of `BATCH_FIELDS`. It resolves when there is room for the next. */
  readonly send: (batch: Uint8Array) => Promise<void>;
}

export interface LogResult {
  /** In the order of the subscriptions. */
  readonly tables: readonly { readonly reader: TableReader; readonly position: Position }[];
  /** Before the capture. */
  readonly lagBytes: number;
}

const KEYS_PER_LOOK_UP = 5000;

/** One connection reads the log, while another keeps the snapshot and reads the tables. */
export function readLog(request: LogRequest): Promise<LogResult> {
  const subject = `The log of ${request.address.url} cannot be read`;
  return withClient(request, subject, async (log) => {
    const prepared = await prepare(log, request.slot, request.subscriptions, request.beforeSlot);
    return withClient(request, subject, (client) =>
      inTransaction(client, () => readInSnapshot(client, log, prepared, request), 'REPEATABLE READ'),
    );
  });
}

async function readInSnapshot(client: Client, log: Client, prepared: Prepared, request: LogRequest) {
  const { slot } = prepared;
  const { snapshot, atMicros, tables } = await takeSnapshot(client, request.slot, prepared);
  const end = await flushLog(log);

  const batcher = new Batcher(request.send);
  const drain = () => batcher.drain();
  const parts = tables.map(({ source, membership }, place) => {
    const subscription = request.subscriptions[place] as Subscription;
    const [selection, before] = [select(source, subscription), subscription.position];
    const from = parseLsn(before?.lsn ?? end);
    const hasGap = slot.isNew || from < slot.lsn || from > parseLsn(end);
    const loss = source.obstacle ?? (before && hasGap ? 'has changes that the slot no longer keeps' : undefined);
    const reason = loss ?? (before && unloggedChange(selection, membership, before));
    const add: Output['add'] = (change, values) => batcher.add(place, change, values);
    const reader = new TableReader(selection, before, atMicros, reason, { add, drain });
    if (request.full) reader.requestCopy();
    const readsLog = loss === undefined && (request.keepsHistory || !reader.needsCopy);
    return { reader, readsLog, state: stateOf(selection, membership) };
  });

  const readers = parts.flatMap(({ reader, readsLog }) => (readsLog ? reader : []));
  const stretch = { slot: request.slot, start: slot.lsn, end, snapshot: new Snapshot(snapshot) };
  const lsn = await inTransaction(log, () =>
    readTransactions(log, stretch, readers, async () => {
      for (const reader of readers) if (reader.pendingKeys >= KEYS_PER_LOOK_UP) await reader.lookUp(client);
      await drain();
    }),
  );
  if ((await findSlot(log, request.slot))?.lsn !== slot.lsn) {
    throw new Error(`Something else has moved the slot ${request.slot} while it was read. Give each capture its own.`);
  }

  for (const { reader } of parts) {
    await reader.lookUp(client);
    if (reader.needsCopy) await reader.copy(client);
  }
  await batcher.end();
  const reached = { format: 1, snapshot, lsn, atMicros } as const;
  return {
    tables: parts.map(({ reader, state }) => ({
      reader,
      position: { ...reached, nextNumber: reader.nextNumber, ...state },
    })),
    lagBytes: slot.lagBytes,
  };
}

const NOW = `
  SELECT pg_current_snapshot()::text AS snapshot, (extract(epoch FROM clock_timestamp()) * 1e6)::int8::float8 AS "atMicros"`;

/** With the tables as it sees them. */
async function takeSnapshot(client: Client, slot: string, prepared: Prepared) {
  const sources = prepared.tables.map(({ source }) => source);
  // First, since a table that is truncated or rewritten after a snapshot looks empty in it.
  const locked = sources.filter(isTable).map(({ quoted }) => quoted);
  if (locked.length > 0) await client.query(`LOCK TABLE ${locked.join(', ')} IN ACCESS SHARE MODE`);
  const now = await rowFrom<{ snapshot: string; atMicros: number }>(client, NOW);

  const names = sources.map(({ name }) => name);
  const { tables: seen, publication } = await inspectSource(client, slot, names);
  const tables = seen.map((source, place) => {
    const [membership, was] = [publication.members.get(source.id) ?? '', prepared.tables[place]];
    const isSame = source.id === was?.source.id && source.obstacle === was.source.obstacle;
    if (isSame && membership === was.membership) return { source, membership };
    throw new Error(`${source.name} was altered just as the capture began.`);
  });
  return { ...now, tables };
}
