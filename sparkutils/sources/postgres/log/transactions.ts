// Going through the log in the order of its commits.
import type { Client } from 'pg';
import { quoteIdentifier, quoteLiteral } from '../session';
import { bytesOf } from './copy-out';
import { decode } from './pgoutput';
import { showLsn, type Snapshot } from './position';
import type { TableReader } from './table-reader';

interface Stretch {
  readonly slot: string;
  readonly start: bigint;
  /** All that the snapshot sees has committed before this. */
  readonly end: string;
  readonly snapshot: Snapshot;
}

/**
 * Hands each reader the transactions that the snapshot sees and that it lacks, and calls `pause` every so often.
 * It returns how far the slot may advance once they are safe.
 */
export async function readTransactions(
  client: Client,
  { slot, start, end, snapshot }: Stretch,
  readers: readonly TableReader[],
  pause: () => Promise<void>,
): Promise<string> {
  const byTable = new Map<number, TableReader[]>();
  for (const reader of readers) {
    const { id } = reader.selection.source;
    byTable.set(id, [...(byTable.get(id) ?? []), reader]);
  }
  let [transaction, committedMicros, isSeen] = [0n, 0, false];
  let [lastEnd, beforeUnseen] = [start, undefined as bigint | undefined];
  const takers = (table: number) => (isSeen && byTable.get(table)?.filter((each) => each.lacks(transaction))) || [];

  const options = `'proto_version', '1', 'publication_names', ${quoteLiteral(quoteIdentifier(slot))}`;
  const peek = `pg_logical_slot_peek_binary_changes(${quoteLiteral(slot)}, ${quoteLiteral(end)}, NULL, ${options})`;
  for await (const messages of bytesOf(client, `SELECT data FROM ${peek}`)) {
    for (const message of messages.map(decode)) {
      switch (message.kind) {
        case 'begin':
          [transaction, committedMicros] = [snapshot.widen(message.xid), Number(message.committedMicros)];
          isSeen = snapshot.sees(transaction);
          if (!isSeen) beforeUnseen ??= lastEnd;
          break;
        case 'commit':
          lastEnd = message.endLsn;
          break;
        case 'relation':
          for (const reader of byTable.get(message.relation) ?? []) reader.describe(message);
          break;
        case 'truncate':
          for (const reader of message.relations.flatMap(takers)) reader.truncate(committedMicros);
          break;
        case 'other':
          break;
        default:
          for (const reader of takers(message.relation)) reader.take(message, committedMicros);
      }
    }
    await pause();
  }
  return beforeUnseen === undefined ? end : showLsn(beforeUnseen);
}
