// Making a staged snapshot current exactly once, however many attempts try and however late.
import { randomUUID } from 'node:crypto';
import { call } from '../../plan/expression';
import { filter } from '../../plan/plan';
import type { Engine } from '../../spark/engine';
import { inAnyOf, inInterval, listPartitions } from '../../tables/partitions';
import { expired, type StagedWrite, WriteConflict } from '../../tables/store';
import type { Version } from '../../tables/version';
import { at, current, isConflict } from '../catalog';
import { replacedBy } from '../replaced-rows';
import { snapshotsOf } from './history';
import { rewriteFiles, straddles } from './partition-specs';
import { currentVersion, findStaged, nothingOf, withWapId } from './stage';
import { icebergUpkeep, mayRemoveFiles } from './upkeep';

/** How often a publish starts over because another writer got in first. Under the table's lease, hardly any does. */
const MAX_ROUNDS = 8;

export async function findPublished(engine: Engine, table: string, id: string): Promise<Version | undefined> {
  const snapshots = await snapshotsOf(engine, table);
  return snapshots.find(({ state, writeId }) => state === 'published' && writeId === id)?.version;
}

export async function publish(engine: Engine, staged: StagedWrite): Promise<Version | null> {
  const { table, id, change } = staged;
  for (let round = 0; ; round++) {
    const now = (await currentVersion(engine, table)) ?? null;
    // A table that is still as the write found it cannot have the write, which spares the usual publish a query.
    const isUntouched = round === 0 && staged.version !== null && now === staged.base;
    const leftNoTrace = staged.version === null && !change.kind.startsWith('replace');
    const published = isUntouched || leftNoTrace ? undefined : await findPublished(engine, table, id);
    if (published !== undefined) return published;
    // A dynamic overwrite never empties a day. And nothing but an append can be replayed over a change to its rows.
    const restage = change.kind.startsWith('replace') && (round > 0 || (await mustCopy(engine, staged, now)));
    if (!restage && staged.version === null) return now;
    if (staged.dependent && now !== staged.base) return giveUp(engine, staged);
    try {
      const wapId = restage ? await copyOnTop(engine, staged) : id;
      // Iceberg refuses an id that it has published, but a copy has a new one. If this attempt has stalled and another
      // has published, that shows now; and if one does so later, the copy is no longer on top and is refused.
      if (restage && (await findPublished(engine, table, id)) !== undefined) continue;
      // The copy is made on whatever is current, and would drop what another writer has added since.
      if (restage && staged.dependent && (await currentVersion(engine, table)) !== now) continue;
      const [row] = await engine.sql('CALL system.publish_changes(:table, :wapId)', { table, wapId });
      return String(row?.current_snapshot_id);
    } catch (error) {
      if (round >= MAX_ROUNDS || !isConflict(error)) throw error;
      if (change.kind === 'replace-interval' && straddles(error)) await rewriteFiles(engine, table, change);
      if (staged.version === null || (await findStaged(engine, table, id)).version !== null) continue;
      if (staged.dependent) return giveUp(engine, staged);
      throw expired(table, error);
    }
  }
}

export async function discard(engine: Engine, table: string, id: string): Promise<void> {
  const { version } = await findStaged(engine, table, id);
  if (version === null || (await findPublished(engine, table, id)) !== undefined) return;
  if (await mayRemoveFiles(engine, table)) return icebergUpkeep.expire(engine, table, [version]);
  // Iceberg publishes no id that two snapshots have.
  await withWapId(id, engine).write(nothingOf(table), { identifier: table, mode: 'append' });
}

/** The write will be staged anew under another id, so a stalled attempt must be left nothing to publish. */
async function giveUp(engine: Engine, { table, id }: StagedWrite): Promise<Version> {
  await discard(engine, table, id);
  const published = await findPublished(engine, table, id);
  if (published === undefined) throw new WriteConflict(table);
  return published;
}

/** Copies the rows that were checked into an overwrite by filter, on top of the table as it is now. */
async function copyOnTop(engine: Engine, { table, id, change, version, filled }: StagedWrite): Promise<string> {
  const where = replacedBy(change);
  const own = change.kind === 'replace-interval' ? inAnyOf(change, filled) : where;
  // It starts with the write's id, by which it is found later; it differs, since Iceberg refuses an id used twice.
  const wapId = `${id}.${randomUUID()}`;
  await withWapId(wapId, engine).write(version === null ? nothingOf(table) : filter(at(table, version), own), {
    identifier: table,
    mode: 'overwrite',
    where,
  });
  return wapId;
}

async function mustCopy(engine: Engine, staged: StagedWrite, now: Version | null): Promise<boolean> {
  const { table, change, filled, base } = staged;
  if (change.kind !== 'replace-interval') return false;
  // That was staged as an overwrite by filter, which has emptied all there was, and holds only on its base.
  if (change.subdivided) return now !== base;
  // Hours and months may have partitions between those that are listed, which another writer has made.
  const isListed = change.type !== 'timestamp' && change.by !== 'month';
  if (isListed && filled.length === listPartitions(change).length) return false;
  const unfilled = filter(filter(current(table), inInterval(change)), call('not', inAnyOf(change, filled)));
  return (await engine.rows({ kind: 'limit', input: unfilled, rows: 1 })).length > 0;
}
