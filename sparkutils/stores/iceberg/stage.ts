// Writing to Iceberg snapshots that no reader sees.
import type { Plan } from '../../plan/plan';
import type { Engine, TableWrite } from '../../spark/engine';
import type { MergeSource, StagedVersion, Write } from '../../tables/store';
import type { Version } from '../../tables/version';
import { current, isConflict, isOutOfSequence, type Properties } from '../catalog';
import { mergeInto, replacedBy } from '../replaced-rows';
import { versionIn } from './history';
import { moveToCurrentSpec, rewriteFiles, straddles } from './partition-specs';
import { propertiesOf } from './provider';

const MAX_TRIES = 5;

export async function stage(engine: Engine, write: Write, rows: Plan) {
  const { table, change } = write;
  if (change.kind === 'replace-interval' && !change.subdivided) await moveToCurrentSpec(engine, table, change);
  for (let tries = 1; ; tries++) {
    try {
      const metrics = await withWapId(write.id, engine).write(rows, howToStage(write));
      return { ...(await findStaged(engine, table, write.id)), metrics };
    } catch (error) {
      if (tries === MAX_TRIES) throw error;
      if (change.kind === 'replace-interval' && straddles(error)) {
        await rewriteFiles(engine, table, change).catch((cause: unknown) => {
          if (!isConflict(cause)) throw cause;
        });
      } else if (!isOutOfSequence(error)) throw error;
    }
  }
}

export async function stageMerge(engine: Engine, { table, id }: Write, keys: readonly string[], source: MergeSource) {
  const all = (version: Version) => `(SELECT * FROM ${table} VERSION AS OF '${BigInt(version)}')`;
  await withWapId(id, engine).sql(mergeInto(table, keys, all(source.rows), source.deleted && all(source.deleted)));
  return findStaged(engine, table, id);
}

export const nothingOf = (table: string): Plan => ({ kind: 'limit', input: current(table), rows: 0 });

/** Undefined if there is no such table. */
export async function currentVersion(engine: Engine, table: string): Promise<Version | null | undefined> {
  const properties = await propertiesOf(engine, table);
  return properties && versionBy(properties);
}

export function versionBy(properties: Properties): Version | null {
  const snapshot = properties.get('current-snapshot-id') ?? 'none';
  return snapshot === 'none' ? null : snapshot;
}

/** What it writes is staged under that id, and not published. */
export function withWapId(wapId: string, engine: Engine): Engine {
  return engine.with({ conf: { 'spark.wap.id': wapId } });
}

function howToStage({ table: identifier, change }: Write): TableWrite {
  if (change.kind === 'append') return { identifier, mode: 'append' };
  // The one kind of overwrite that can be published after other days have changed. But where days are subdivided, it
  // would keep the old rows of a shop that has no new ones.
  if (change.kind === 'replace-interval' && !change.subdivided) return { identifier, mode: 'overwrite-partitions' };
  return { identifier, mode: 'overwrite', where: replacedBy(change) };
}

const STAGED = `
  SELECT snapshot_id, parent_id, summary['added-records'] AS added
  FROM IDENTIFIER(:snapshots) WHERE summary['wap.id'] = :id`;

export async function findStaged(engine: Engine, table: string, id: string): Promise<StagedVersion> {
  const rows = await engine.sql(STAGED, { snapshots: `${table}.snapshots`, id });
  // A second one is how a write is discarded from a table that expires nothing.
  const row = rows.length === 1 ? rows[0] : undefined;
  return { version: versionIn(row?.snapshot_id), base: versionIn(row?.parent_id), rows: Number(row?.added ?? 0) };
}
