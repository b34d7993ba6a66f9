// From a merge's staged source, and the keys that it deletes, to the staged merge.
import { randomUUID } from 'node:crypto';
import type { Dataset } from '../dataset/dataset';
import { latestBy } from '../dataset/operations';
import { showName } from '../plan/data-type';
import { Check } from '../quality/check';
import { requireChecks } from '../quality/check-set';
import { noRows, unique } from '../quality/query-checks';
import { notNull } from '../quality/row-checks';
import type { StagedWrite } from '../tables/store';
import type { Version } from '../tables/version';
import type { AnyMergeMode } from '../tables/write-mode';
import { joinByKeys } from './join-by-keys';
import { latestVersions, withoutDeleted } from './latest-versions';
import { pinForWriting } from './prepare-table';
import { readStaged, stageRows, type WriteTarget } from './stage-rows';

/** What is left to merge once the stored rows have been looked at, and the version of the table that they were. */
interface Resolved {
  readonly source: StagedWrite;
  readonly deleted?: StagedWrite | undefined;
  readonly base?: Version | null;
}

export async function mergeStaged(
  target: WriteTarget,
  staged: StagedWrite,
  deletes: Dataset<unknown> | undefined,
  mode: AnyMergeMode,
): Promise<StagedWrite> {
  const { platform, name, subject } = target;
  const { source, deleted, ...pinned } = await resolve(target, staged, deletes, mode);
  const { name: keys, rule } = unique(...(mode.merge as [string]));
  const which = mode.latestBy ? ` that tie for the latest ${showName(mode.latestBy)}` : '';
  await requireChecks([new Check(`${keys} of the rows to merge${which}`, rule)], readStaged(target, source), subject);

  const change = { kind: 'merge', keys: mode.merge, ...(deleted && ({ deletes: true } as const)) } as const;
  const merge = { table: name, id: randomUUID(), change };
  const merged =
    source.version === null || (source.rows === 0 && !deleted)
      ? { version: null, base: target.stored.version }
      : await platform.store.stageMerge(platform.engine, merge, mode.merge, {
          rows: source.version,
          deleted: deleted?.version ?? undefined,
        });
  const counts = { rows: source.rows, ...(deleted && { deleted: deleted.rows }) };
  return { ...merge, ...merged, ...pinned, ...counts, filled: [], dependent: true };
}

async function resolve(
  target: WriteTarget,
  staged: StagedWrite,
  deletes: Dataset<unknown> | undefined,
  mode: AnyMergeMode,
): Promise<Resolved> {
  const column = mode.latestBy || undefined;
  if (!deletes && (column === undefined || staged.rows === 0)) return { source: staged };
  const { version: base, rows: stored } = await pinForWriting(target.platform, target.table, mode);
  const given = readStaged(target, staged);
  if (deletes) await requireClear(target, deletes, given, mode);

  const due = deletes && column !== undefined ? latestVersions(deletes, stored, mode, column) : deletes;
  let source = staged;
  if (column !== undefined) {
    const latest = latestVersions(given, stored, mode, column);
    const kept = due ? withoutDeleted(latest, due, mode.merge, column) : latest;
    const rows = await kept.count();
    if (rows === 0 && !due) source = { ...staged, rows, version: null };
    else if (rows < staged.rows) source = await stageRows(target, staged.change, kept.relation);
  }
  if (!due) return { source, base };

  // A delete has no more than its key, and a store stages only whole rows. So it is given those that are to go.
  const standing = column === undefined ? due : joinByKeys(due, readStaged(target, source), mode.merge, 'anti');
  const doomed = joinByKeys(stored, standing, mode.merge, 'semi');
  const deleted = await stageRows(target, staged.change, latestBy(doomed.relation, mode.merge, mode.merge));
  return { source, deleted: deleted.rows > 0 ? deleted : undefined, base };
}

/** Refuses a delete that does not say which row it means, or that nothing puts before or after a row of its key. */
function requireClear(
  { table, subject }: WriteTarget,
  deletes: Dataset<unknown>,
  rows: Dataset<unknown>,
  { merge: keys, latestBy: column }: AnyMergeMode,
): Promise<void> {
  const needed = table.fields.filter(({ name, nullable }) => name === column || (keys.includes(name) && !nullable));
  const whole = needed.map(({ name }) => notNull(name)).map(({ name, rule }) => new Check(`${name} of deletes`, rule));
  const apart = noRows('no key is both written and deleted, with no latestBy to order them', () =>
    joinByKeys(deletes, rows, keys, 'semi'),
  );
  return requireChecks(column ? whole : [...whole, apart], deletes, subject);
}
