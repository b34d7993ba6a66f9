// Copying staged rows into a Delta table exactly once, however many attempts try.
import { hasErrorClass } from '../../spark/client/spark-error';
import type { Engine } from '../../spark/engine';
import { current, isConflict } from '../catalog';
import { currentVersion, DISCARDED, findPublished } from './history';
import { type Draft, draftIn, dropTable } from './stage';
import { mergeInto, replacedBy } from '../replaced-rows';
import { expired, Overtaken, type StagedWrite, type Version } from '../../tables/store';

/** How often a publish starts over because another writer got in first. */
const MAX_ROUNDS = 8;

export async function publish(engine: Engine, staged: StagedWrite): Promise<Version | null> {
  const { table, id, version, base, dependent } = staged;
  const draft = version === null ? undefined : draftIn(version);
  if (!draft) return currentVersion(engine, table);

  for (let round = 0; ; round++) {
    const hasMoved = (await currentVersion(engine, table)) !== base;
    let published = hasMoved ? await findPublished(engine, table, id, base) : undefined;
    const isOvertaken = published === undefined && hasMoved && dependent;
    try {
      if (isOvertaken) await discard(engine, table, id);
      else if (published === undefined) await commit(engine, staged, draft);
    } catch (error) {
      if (round < MAX_ROUNDS && isConflict(error)) continue;
      // Another attempt may have published the rows, and dropped their table.
      if (!hasErrorClass(error, 'TABLE_OR_VIEW_NOT_FOUND', 'FAILED_READ_FILE.FILE_NOT_EXIST')) throw error;
    }
    published ??= await findPublished(engine, table, id, base);
    await dropTable(engine, draft.rows);
    if (published !== undefined) return published;
    throw isOvertaken ? new Overtaken(table) : expired(table, undefined);
  }
}

/** Uses up a write's id with a commit of no rows, so that Delta skips whatever comes under it later. */
export async function discard(engine: Engine, table: string, id: string): Promise<void> {
  await once(engine, id, DISCARDED).write(
    { kind: 'limit', input: current(table), rows: 0 },
    { identifier: table, mode: 'append' },
  );
}

async function commit(engine: Engine, { table, id }: StagedWrite, { rows, change }: Draft): Promise<void> {
  const marked = once(engine, id, id);
  if (change.kind === 'merge') await marked.sql(mergeInto(table, rows, change.keys));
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
