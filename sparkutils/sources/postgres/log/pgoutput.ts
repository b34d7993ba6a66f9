// The messages of `pgoutput`, PostgreSQL's own format for logical replication, in version 1 of its protocol.

/** A value as its type prints it; null; or undefined, for a large one that an update has left as it was. */
export type Tuple = readonly (string | null | undefined)[];

export interface RowMessage {
  readonly kind: 'insert' | 'update' | 'delete';
  readonly relation: number;
  /** The replica identity, with nulls in any other column. An update has it only if that has changed, or is all of the row. */
  readonly old: Tuple | undefined;
  readonly row: Tuple | undefined;
}

export interface RelationMessage {
  readonly kind: 'relation';
  readonly relation: number;
  /** Those of the tuples that follow, as the table had them then. */
  readonly columns: readonly { readonly name: string; readonly typeId: number }[];
}

export type Message =
  /** `xid` is the low 32 bits of the transaction's id. */
  | { readonly kind: 'begin'; readonly xid: number; readonly committedMicros: bigint }
  | { readonly kind: 'commit'; readonly endLsn: bigint }
  | RelationMessage
  | RowMessage
  | { readonly kind: 'truncate'; readonly relations: readonly number[] }
  | { readonly kind: 'other' };

/** PostgreSQL counts time from the year 2000. */
const EPOCH_MICROS = BigInt(Date.UTC(2000, 0, 1)) * 1000n;

export function decode(bytes: Buffer): Message {
  const reader = new Reader(bytes);
  switch (reader.letter()) {
    case 'B':
      return { kind: 'begin', committedMicros: bytes.readBigInt64BE(9) + EPOCH_MICROS, xid: bytes.readUInt32BE(17) };
    case 'C':
      return { kind: 'commit', endLsn: bytes.readBigUInt64BE(10) };
    case 'R':
      return relationIn(reader);
    case 'I':
      return rowIn(reader, 'insert');
    case 'U':
      return rowIn(reader, 'update');
    case 'D':
      return rowIn(reader, 'delete');
    case 'T': {
      const length = reader.int(4);
      reader.skip(1);
      return { kind: 'truncate', relations: Array.from({ length }, () => reader.int(4)) };
    }
    default:
      return { kind: 'other' };
  }
}

function relationIn(reader: Reader): RelationMessage {
  const relation = reader.int(4);
  // The names of its schema and of itself, and its kind of replica identity.
  reader.name();
  reader.name();
  reader.skip(1);
  const columns = Array.from({ length: reader.int(2) }, () => {
    reader.skip(1);
    const column = { name: reader.name(), typeId: reader.int(4) };
    reader.skip(4);
    return column;
  });
  return { kind: 'relation', relation, columns };
}

function rowIn(reader: Reader, kind: RowMessage['kind']): RowMessage {
  const relation = reader.int(4);
  const old = reader.letter() === 'N' ? undefined : reader.tuple();
  if (kind === 'delete') return { kind, relation, old, row: undefined };
  if (old) reader.skip(1);
  return { kind, relation, old, row: reader.tuple() };
}

class Reader {
  private at = 0;

  constructor(private readonly bytes: Buffer) {}

  skip(length: number): void {
    this.at += length;
  }

  int(length: number): number {
    return this.bytes.readUIntBE((this.at += length) - length, length);
  }

  letter(): string {
    return String.fromCharCode(this.int(1));
  }

  name(): string {
    const name = this.text(this.bytes.indexOf(0, this.at) - this.at);
    this.skip(1);
    return name;
  }

  tuple(): Tuple {
    const values: Tuple[number][] = [];
    for (let count = this.int(2); count > 0; count--) {
      const kind = this.letter();
      values.push(kind === 't' ? this.text(this.int(4)) : kind === 'n' ? null : undefined);
    }
    return values;
  }

  private text(length: number): string {
    return this.bytes.toString('utf8', this.at, (this.at += length));
  }
}
