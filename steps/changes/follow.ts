// What a capture and a replication share: reading the log into a scratch table, and keeping the slot on record.
import type { SlotUse } from '../../dag/step';
import { counted, rowCount } from '../../graph/figures';
import { BATCH_FIELDS, type RawChanges, rawChangesIn } from '../../sparkutils/sources/postgres/log/batches';
import type { Position } from '../../sparkutils/sources/postgres/log/position';
import { readLog } from '../../sparkutils/sources/postgres/log/read-log';
import type { Subscription } from '../../sparkutils/sources/postgres/log/selection';
import type { TableReader } from '../../sparkutils/sources/postgres/log/table-reader';
import { addressOf } from '../../state/services';
import { describeLag } from '../../state/slots';
import { BatchTable } from '../runtime/batch-table';
import type { WorkerAccess } from '../user-code/attempt';

/** What the log has of one table. */
export interface TableChanges {
  readonly reader: TableReader;
  readonly position: Position;
  /** Undefined if there is nothing new. */
  readonly raw: RawChanges | undefined;
  /** How many rows were changed or copied. */
  readonly rows: number;
}

export interface Followed {
  /** In the order of the subscriptions. */
  readonly tables: readonly TableChanges[];
  readonly report: string;
  readonly warnings: readonly { readonly on: string; readonly text: string }[];
}

interface Request {
  readonly slot: SlotUse;
  readonly pipeline: string;
  readonly subscriptions: readonly Subscription[];
  readonly keepsHistory: boolean;
  readonly signal: AbortSignal;
}

/** The changes last for as long as `use` takes. */
export async function withChanges<T>(
  { slot, pipeline, ...request }: Request,
  worker: WorkerAccess,
  use: (followed: Followed) => Promise<T>,
): Promise<T> {
  const address = addressOf(slot.url, worker);
  const noted = { ...slot, url: address.url, pipeline };
  const scratch = new BatchTable(worker.platform(), worker.runId, BATCH_FIELDS);
  try {
    const { tables, lagBytes } = await readLog({
      ...request,
      address,
      slot: slot.name,
      full: slot.full,
      beforeSlot: () => worker.records.slots.note(noted),
      send: (batch) => scratch.add(batch),
    });
    const all = await scratch.rows();
    const readers = tables.map(({ reader }) => reader);
    const lag = lagBytes > slot.maxLagBytes ? describeLag({ ...noted, lagBytes }) : undefined;
    return await use({
      tables: tables.map(({ reader, position }, place) => {
        const { insert, update, delete: deleted, truncate } = reader.counts;
        const rows = insert + update + deleted + (reader.copied?.rows ?? 0);
        const isNew = rows + truncate > 0 || reader.copied !== undefined;
        const places = reader.selection.columns.map((column) => column.place);
        return { reader, position, rows, raw: isNew ? rawChangesIn(all, place, places) : undefined };
      }),
      report: readers.flatMap(reportOf).join('\n') || 'Nothing has changed.',
      warnings: [...readers.flatMap(warningOf), ...(lag ? [{ on: 'the log', text: lag }] : [])],
    });
  } finally {
    await scratch.clear();
  }
}

function reportOf({ selection, counts, copied }: TableReader): string[] {
  const logged = Object.entries(counts).flatMap(([type, count]) => (count > 0 ? counted(count, type) : []));
  const parts = copied ? [...logged, `a copy of ${rowCount(copied.rows)}`] : logged;
  return parts.length > 0 ? [`${selection.source.name}: ${parts.join(', ')}.`] : [];
}

function warningOf({ selection: { source }, reasonToCopy }: TableReader): Followed['warnings'] {
  if (source.obstacle) {
    return [{ on: source.name, text: `It is copied whole in every run, since it ${source.obstacle}.` }];
  }
  if (reasonToCopy === undefined) return [];
  return [{ on: source.name, text: `It ${reasonToCopy}, so all of its rows were copied again.` }];
}
