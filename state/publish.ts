import type { LoadedFile } from '../records/loads';
import { FinalError } from '../graph/errors';
import type { Increment } from '../graph/run-plan';
import { MINUTE } from '../graph/time/duration';
import type { Span } from '../graph/time/interval';
import type { Records } from '../records/records';
import type { Author } from '../records/writes';
import type { StagedWrite } from '../sparkutils/tables/store';
import type { Pin, Version } from '../sparkutils/tables/version';
import { forgetRolledBack, type TableAccess, underLease } from './table-records';

/** A staged write, with what must be published along with it. */
export interface Publication extends StagedWrite {
  readonly rejects?: readonly StagedWrite[];
  readonly increments?: readonly Increment[];
  /** The files of a staging folder that the table will then have taken. */
  readonly files?: readonly LoadedFile[];
  /** The tables that the write's checks referred to. */
  readonly references?: readonly Pin[];
  /** Of the run's parameters. */
  readonly variant?: string;
}

/** Publishes under the table's lease. The signal can end the wait for the lease, but not a commit under way. */
export async function publish(staged: Publication, tables: TableAccess, author?: Author): Promise<Version | null> {
  // The quarantine does not stand for the run's interval.
  for (const rows of staged.rejects ?? []) await publish(rows, tables, author && { ...author, span: undefined });
  return underLease(staged.table, tables, (platform) =>
    commit(staged, { ...tables, platform }, author ? [author] : []),
  );
}

/** It needs the table's lease. */
export async function commit(
  staged: Publication,
  tables: TableAccess,
  authors: readonly Author[],
): Promise<Version | null> {
  const { table, id, change, increments = [], files = [] } = staged;
  const { store, engine } = tables.platform;
  const { intervals, loads, watermarks, writes } = tables.records;
  await writes.note(table, id, authors);
  if (increments.length > 0 && (await store.findPublished(engine, table, id)) === undefined) {
    await requireUnmoved(staged, tables);
    await watermarks.intend(table, id, increments);
  }
  if (files.length > 0) await loads.intend(table, id, files, { replaces: false });
  if (change.kind === 'replace-table') await intervals.forgetPublished(table);

  const version = await store.publish(engine, staged);

  if (increments.length > 0) await watermarks.confirm(table, id);
  if (files.length > 0) await loads.confirm(table, id);
  const spans = authors.flatMap(({ span }) => span ?? []);
  if (change.kind !== 'replace-table') await notePublished(table, spans, tables.records);
  return version;
}

export async function notePublished(table: string, spans: readonly Span[], { intervals }: Records): Promise<void> {
  for (const { from, to } of spans) {
    // What is still to come cannot have been published. The minute allows for a clock that is behind Temporal's.
    await intervals.notePublished(table, { from, to: Math.min(to, Date.now() + MINUTE) });
  }
}

/** The rows are those since a mark, so they would leave a gap or repeat others on top of any other. */
async function requireUnmoved({ table, version, increments = [] }: Publication, tables: TableAccess): Promise<void> {
  await forgetRolledBack(table, tables);
  for (const { reader, from, to } of increments) {
    const mark = await tables.records.watermarks.current(table, reader);
    if (mark?.value === from?.value && (!from?.version || mark?.version === from.version)) continue;
    // A write with no rows leaves no trace in the table, so an earlier attempt at it shows only here.
    if (version === null && mark?.value === to?.value) continue;
    throw new FinalError(`The watermark for ${table} has moved since this run read it. Start a new run.`);
  }
}
