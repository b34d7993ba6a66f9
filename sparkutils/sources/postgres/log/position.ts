// How far a table's changes have been taken. It is stored, so it has a format.
import { DataError } from '../../../errors';

/** What the log does not tell of a table. */
export interface TableState {
  /** It differs once the table has been out of the publication, or the server has been restored. */
  readonly membership: string;
  /** A hash of where its rows are kept. */
  readonly files: string;
  /** A hash of the columns that are taken, up to the number `lastColumn`. */
  readonly columns: string;
  readonly lastColumn: number;
}

/**
 * A capture ends at a snapshot, and not at a place in the log: it has taken just the transactions that the snapshot sees.
 * So a copy or a look-up in that snapshot agrees with the log exactly.
 */
export interface Position extends TableState {
  readonly format: 1;
  /** As `pg_current_snapshot()` gives it. */
  readonly snapshot: string;
  /** No transaction that is still to be taken has committed before this, so the slot may advance to it. */
  readonly lsn: string;
  /** When the snapshot was taken, by the server's clock. */
  readonly atMicros: number;
  /** The `_change_number` of the next change is at least this. */
  readonly nextNumber: number;
}

/** Of one that has been stored. */
export function requirePosition(position: Position): Position {
  if ((position.format as number) === 1) return position;
  throw new DataError("This capture's position in the log is from a newer Headrace. Upgrade to use it.");
}

export const parseLsn = (text: string) => text.split('/').reduce((all, half) => (all << 32n) + BigInt(`0x${half}`), 0n);

export const showLsn = (lsn: bigint) => `${(lsn >> 32n).toString(16)}/${BigInt.asUintN(32, lsn).toString(16)}`;

/** Which transactions had ended at some moment. */
export class Snapshot {
  /** None from this id on had. */
  readonly horizon: bigint;
  private readonly running: ReadonlySet<bigint>;

  constructor(text: string) {
    const [, horizon = '', running = ''] = text.split(':');
    this.horizon = BigInt(horizon);
    this.running = new Set(running.match(/\d+/g)?.map(BigInt));
  }

  sees(transaction: bigint): boolean {
    return transaction < this.horizon && !this.running.has(transaction);
  }

  /** The whole id of a transaction, given the low half. PostgreSQL keeps all that are in the log within 2^31 of now. */
  widen(xid: number): bigint {
    return this.horizon + BigInt.asIntN(32, BigInt(xid) - this.horizon);
  }
}
