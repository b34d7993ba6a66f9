// One table's share of a capture from the log: its changes as whole rows, numbered in order.
import type { Client } from 'pg';
import { parse as parseArray } from 'postgres-array';
import type { ChangeType } from '../../staging/changes-folder';
import { quoteIdentifier, quoteLiteral } from '../session';
import type { Change } from './batches';
import { textRowsOf } from './copy-out';
import type { RelationMessage, RowMessage, Tuple } from './pgoutput';
import { type Position, Snapshot } from './position';
import type { Selected, Selection } from './selection';

export interface Output {
  /** `values` go by the places of the table's columns. */
  readonly add: (change: Change, values: Tuple) => void;
  /** Resolves when there is room for more. */
  readonly drain: () => Promise<void>;
}

export class TableReader {
  /** Of the changes in the log. */
  readonly counts: Record<ChangeType, number> = { insert: 0, update: 0, delete: 0, truncate: 0 };
  /** Whether the log had some version only in part. */
  hasLookUps = false;
  /** Once the table has been copied: the number of the truncate that starts the copy, and how many rows follow. */
  copied: { readonly start: number; readonly rows: number } | undefined;
  nextNumber: number;

  private isCopyRequested = false;
  private readonly seen: Snapshot | undefined;
  /** For each place in the table, the one in the log's tuples, or -1. Undefined while those cannot be read. */
  private inTuple: readonly number[] | undefined;
  /** By its key, the last version that the log had only in part. */
  private readonly pending = new Map<string, { readonly change: Change; readonly key: Tuple }>();

  constructor(
    readonly selection: Selection,
    private readonly before: Position | undefined,
    /** When the snapshot was taken. */
    private readonly atMicros: number,
    /** Why the log is not enough, in words that follow the table's name. The first copy needs no reason. */
    public reasonToCopy: string | undefined,
    private readonly output: Output,
  ) {
    this.seen = before && new Snapshot(before.snapshot);
    // By the clock, numbers go on growing even when the position has been lost.
    this.nextNumber = Math.max(atMicros, before?.nextNumber ?? 0);
  }

  get needsCopy(): boolean {
    return !this.before || this.isCopyRequested || this.reasonToCopy !== undefined;
  }

  requestCopy(): void {
    this.isCopyRequested = true;
  }

  get pendingKeys(): number {
    return this.pending.size;
  }

  /** Whether a transaction is still to be taken. Before the first copy, none is. */
  lacks(transaction: bigint): boolean {
    return this.seen?.sees(transaction) === false;
  }

  /** The messages that follow have these columns. They can be read if the table still has them all, in that order. */
  describe({ columns }: RelationMessage): void {
    const own = this.selection.source.columns;
    const places = columns.map(({ name, typeId }) =>
      own.findIndex((each) => each.name === name && each.typeId === typeId),
    );
    const isInOrder = places.every((place, index) => place > (places[index - 1] ?? -1));
    this.inTuple = isInOrder ? own.map((_, place) => places.indexOf(place)) : undefined;
  }

  take({ kind, old, row }: RowMessage, committedMicros: number): void {
    const { columns, key } = this.selection;
    const [before, after] = [old && this.valuesOf(key, old), row && this.valuesOf(columns, row, old)];
    if ([before, after].some((values) => values && key.some(({ place }) => typeof values[place] !== 'string'))) {
      this.reasonToCopy ??= 'has had other columns or another key';
      return;
    }
    const leavesKey = before && key.some(({ place }) => before[place] !== after?.[place]);
    if (leavesKey) this.output.add(this.logged('delete', committedMicros), before);
    if (!after) return;

    const change = this.logged(leavesKey ? 'insert' : kind, committedMicros);
    if (columns.every(({ place }) => after[place] !== undefined)) return this.output.add(change, after);
    const values = key.map(({ place }) => after[place]);
    this.pending.set(JSON.stringify(values), { change: { ...change, wasLookedUp: true }, key: values });
    this.hasLookUps = true;
  }

  truncate(committedMicros: number): void {
    this.reasonToCopy ??= 'has been truncated';
    this.output.add(this.logged('truncate', committedMicros), []);
  }

  /**
   * Takes the pending versions from the table, as the snapshot sees it. That is right for a key's last version, and any
   * other must be left out afterwards.
   */
  async lookUp(client: Client): Promise<void> {
    const pending = [...this.pending.values()];
    this.pending.clear();
    if (pending.length === 0) return;
    const keys = pending.map(
      ({ key }, index) => `(${index}, ${key.map((value) => quoteLiteral(value ?? '')).join(', ')})`,
    );
    const same = this.selection.key.map(({ inPostgres: { name, sqlType, isArray } }, index) => {
      const wanted = `wanted.column${index + 2}`;
      const value = isArray ? `ARRAY(SELECT json_array_elements_text(${wanted}::json))` : wanted;
      return `t.${quoteIdentifier(name)} = ${value}::${sqlType}`;
    });
    const join = `JOIN (VALUES ${keys.join(', ')}) wanted ON ${same.join(' AND ')}`;
    await this.query(client, ['wanted.column1'], join, (values, row) =>
      this.output.add(pending[Number(row.at(-1))]?.change as Change, values),
    );
  }

  /** All of the table as the snapshot sees it, as one transaction that truncates it and inserts each row. */
  async copy(client: Client): Promise<void> {
    const start = this.nextNumber;
    this.output.add(this.next('truncate', this.atMicros), []);
    await this.query(client, [], '', (values) => this.output.add(this.next('insert', this.atMicros), values));
    this.copied = { start, rows: this.nextNumber - start - 1 };
  }

  private async query(client: Client, more: string[], join: string, use: (values: Tuple, row: Tuple) => void) {
    const { columns, source } = this.selection;
    const names = [...columns.map(({ inPostgres }) => `t.${quoteIdentifier(inPostgres.name)}`), ...more];
    for await (const rows of textRowsOf(client, `SELECT ${names.join(', ')} FROM ${source.quoted} t ${join}`)) {
      for (const row of rows) {
        const values: Tuple[number][] = [];
        columns.forEach((column, index) => (values[column.place] = asSent(row[index], column)));
        use(values, row);
      }
      await this.output.drain();
    }
  }

  private logged(type: ChangeType, committedMicros: number): Change {
    this.counts[type]++;
    return this.next(type, committedMicros);
  }

  private next(type: ChangeType, committedMicros: number): Change {
    // A transaction gets its time a moment before it is seen, and that must not put it before the last copy.
    const earliest = (this.before?.atMicros ?? 0) + 1;
    return { type, number: this.nextNumber++, committedMicros: Math.max(committedMicros, earliest) };
  }

  /** A large value that is unchanged is in `old` if that is the whole row. A column that was added later was null. */
  private valuesOf(columns: readonly Selected[], tuple: Tuple, old?: Tuple): Tuple {
    const values: Tuple[number][] = [];
    for (const column of this.inTuple ? columns : []) {
      const index = this.inTuple?.[column.place] ?? -1;
      const logged = index >= 0 ? tuple[index] : column.inPostgres.generated ? undefined : null;
      values[column.place] = asSent(logged === undefined ? (old?.[index] ?? undefined) : logged, column);
    }
    return values;
  }
}

const asSent = (value: Tuple[number], { inPostgres }: Selected) =>
  inPostgres.isArray && value ? JSON.stringify(parseArray(value)) : value;
