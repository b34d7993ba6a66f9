// How changes go to Spark: many to a row of text, since Spark takes rows from a client far more slowly than it splits them.
// No value of PostgreSQL's has a NUL, so one of those ends a value and two end a change, and nothing needs escaping.
import { int, text, when } from '../../../convert/sql';
import { type Field, STRING } from '../../../plan/data-type';
import { call, columnRef, type Expression } from '../../../plan/expression';
import { filter, type Plan } from '../../../plan/plan';
import { TextBatch } from '../../../spark/encode/text-batch';
import type { ChangeType } from '../../staging/changes-folder';
import type { Tuple } from './pgoutput';

export interface Change {
  readonly type: ChangeType;
  readonly number: number;
  readonly committedMicros: number;
  /** Whether its values are the table's, as the snapshot sees them, and not the log's. */
  readonly wasLookedUp?: true;
}

export const BATCH_FIELDS: readonly Field[] = ['table', 'changes'].map((name) => ({
  name,
  type: STRING,
  nullable: true,
}));

const [BATCH_BYTES, ROW_CHARACTERS] = [8 * 2 ** 20, 2 ** 16];

/** Tables go by their places among the subscriptions. */
export class Batcher {
  private readonly batch = new TextBatch(BATCH_FIELDS.map(({ name }) => name));
  private readonly unfinished = new Map<number, string>();

  constructor(private readonly send: (batch: Uint8Array) => Promise<void>) {}

  add(table: number, { type, number, committedMicros, wasLookedUp }: Change, values: Tuple): void {
    const before = this.unfinished.get(table);
    let changes = `${before === undefined ? '' : `${before}\0\0`}${type}\0${number}\0${committedMicros}\0${wasLookedUp ? 'y' : 'n'}`;
    for (const value of values) changes += typeof value === 'string' ? `\0t${value}` : '\0n';
    this.unfinished.set(table, changes);
    if (changes.length >= ROW_CHARACTERS) this.endRow(table);
  }

  /** Resolves when there is room for more. */
  async drain(): Promise<void> {
    if (this.batch.bytes >= BATCH_BYTES) await this.send(this.batch.take());
  }

  async end(): Promise<void> {
    for (const table of this.unfinished.keys()) this.endRow(table);
    if (this.batch.bytes > 0) await this.send(this.batch.take());
  }

  private endRow(table: number): void {
    this.batch.add([String(table), this.unfinished.get(table) ?? null]);
    this.unfinished.delete(table);
  }
}

const LEADING = ['type', 'number', 'committed', 'looked_up'];

export const textColumn = (place: number) => `text${place}`;

/** One table's changes, a row for each, all as text. */
export interface RawChanges {
  readonly plan: Plan;
  readonly columns: readonly string[];
}

/** `places` are those of the table's columns that are wanted. */
export function rawChangesIn(batches: Plan, table: number, places: readonly number[]): RawChanges {
  const split = (name: string, separator: string) => call('split', columnRef(name), text(separator));
  const own = filter(batches, call('=', columnRef('table'), text(String(table))));
  const each: Plan = {
    kind: 'generate',
    input: own,
    columns: [{ name: 'change', value: call('explode', split('changes', '\0\0')) }],
  };
  const input: Plan = { kind: 'project', input: each, columns: [{ name: 'parts', value: split('change', '\0') }] };

  const part = (index: number) => call('get', columnRef('parts'), int(index));
  const valueIn = (marked: Expression) =>
    when(call('startswith', marked, text('t')), call('substring', marked, int(2)));
  const columns = [
    ...LEADING.map((name, index) => ({ name, value: part(index) })),
    ...places.map((place) => ({ name: textColumn(place), value: valueIn(part(LEADING.length + place)) })),
  ];
  return { plan: { kind: 'project', input, columns }, columns: columns.map(({ name }) => name) };
}
