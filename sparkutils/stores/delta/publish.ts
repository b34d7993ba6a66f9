// Copying staged rows into a Delta table exactly once, however many attempts try.
import { randomUUID } from 'node:crypto';
import { hasErrorClass } from '../../errors';
import type { Engine } from '../../spark/engine';
import { expired, type StagedWrite, WriteConflict } from '../../tables/store';
import type { Version } from '../../tables/version';
import { current, isConflict } from '../catalog';
import { mergeInto, replacedBy } from '../replaced-rows';
import { currentVersion, DISCARDED, findPublished } from './history';
import { type PendingCommit, pendingIn } from './stage';
import { dropTable } from './staged-tables';

/** How often a publish starts over because another writer got in first. */
const MAX_ROUNDS = 8;

export async function publish(engine: Engine, staged: StagedWrite): Promise<Version | null> {
  const { table, id, version, base, dependent } = staged;
  const pending = version === null ? undefined : pendingIn(version);
  if (!pending) return currentVersion(engine, table);

  for (let round = 0; ; round++) {
    const hasMoved = (await currentVersion(engine, table)) !== base;
    let published = hasMoved ? await findPublished(engine, table, id, base) : undefined;
    const conflicts = published === undefined && hasMoved && dependent;
    try {
      if (conflicts) await discard(engine, table, id);
      else if (published === undefined) await commit(engine, staged, pending);
    } catch (error) {
      if (round < MAX_ROUNDS && isConflict(error)) continue;
      // Another attempt may have published the rows, and dropped their table.
      if (!hasErrorClass(error, 'TABLE_OR_VIEW_NOT_FOUND', 'FAILED_READ_FILE.FILE_NOT_EXIST')) throw error;
    }
    published ??= await findPublished(engine, table, id, base);
    await dropTable(engine, pending.rows);
    if (pending.deleted !== undefined) await dropTable(engine, pending.deleted);
    if (published !== undefined) return published;
    throw conflicts ? new WriteConflict(table) : expired(table, undefined);
  }
}

/** Uses up a write's id with a commit of no rows, so that Delta skips whatever comes under it later. */
export const discard = (engine: Engine, table: string, id: string) => commitNothing(engine, table, DISCARDED, id);

/** Without an id, Delta would skip a commit of no rows. */
export async function commitNothing(engine: Engine, table: string, remark: string, id: string = randomUUID()) {
  await once(engine, id, remark).write(
    { kind: 'limit', input: current(table), rows: 0 },
    { identifier: table, mode: 'append' },
  );
}

async function commit(engine: Engine, { table, id }: StagedWrite, pending: PendingCommit): Promise<void> {
  const { rows, deleted, change } = pending;
  const marked = once(engine, id, id);
  if (change.kind === 'merge') await marked.sql(mergeInto(table, change.keys, rows, deleted));
  else if (change.kind === 'append') await marked.write(current(rows), { identifier: table, mode: 'append' });
  else await marked.write(current(rows), { identifier: table, mode: 'overwrite', where: replacedBy(change) });
}

/** Delta makes one commit at most for each application id and version. */
function once(engine: Engine, id: string, remark: string): Engine {
  const conf = {
    'spark.databricks.delta.write.txnAppId': id,
    'spark.databricks.delta.write.txnVersion': '0',
    'spark.databricks.delta.commitInfo.userMetadata': remark,
  };
  return engine.with({ conf });
}
