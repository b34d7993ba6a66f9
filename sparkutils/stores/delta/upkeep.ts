import { inWords } from '../../errors';
import type { Engine } from '../../spark/engine';
import type { Snapshot, Upkeep } from '../../tables/upkeep';
import { isConflict, locationOf } from '../catalog';
import { catalogUpkeep } from '../upkeep';
import { type Commit, commitsOf, EXPIRED, keptOf, lineOf } from './history';
import { rowCounts } from './log-files';
import { DELTA, quoted } from './provider';
import { commitNothing } from './publish';
import { dropTable, isStagedTable, stagedTablesBeside } from './staged-tables';
import { vacuum } from './vacuum';

const { mayRemoveFiles, sharingFolder, sweepOrphans, ...common } = catalogUpkeep(DELTA, locationOf);

/** A staged write's version is the name of its table here. */
export const deltaUpkeep: Upkeep = {
  ...common,
  snapshotsOf,
  hasExpired,

  async rollBack(engine, table, version) {
    await engine.sql(`RESTORE TABLE ${quoted(table)} TO VERSION AS OF ${Number.parseInt(version)}`);
  },

  async compact(engine, table) {
    try {
      const [row] = await engine.sql(`OPTIMIZE ${quoted(table)}`);
      const { numFilesRemoved, numFilesAdded } = row?.metrics as Record<string, unknown>;
      return { from: Number(numFilesRemoved), to: Number(numFilesAdded) };
    } catch (error) {
      if (isConflict(error)) return { from: 0, to: 0 };
      throw error;
    }
  },

  async whyKept(engine, table, folders) {
    if (!(await mayRemoveFiles(engine, table))) return 'it has gc.enabled=false';
    const neighbours = await sharingFolder(engine, table, folders);
    return neighbours.length > 1 ? `${inWords(neighbours)} share a folder` : undefined;
  },

  async expire(engine, table, versions) {
    for (const staged of versions.filter(isStagedTable)) await dropTable(engine, staged);
    const numbers = versions.flatMap((version) => (isStagedTable(version) ? [] : Number.parseInt(version)));
    if (numbers.length === 0) return;
    // In this order, a crash leaves orphan files, and no version that lacks some.
    await commitNothing(engine, table, `${EXPIRED}${numbers.join()}`);
    await vacuum(engine, table);
  },

  async removeOrphans(engine, table, { ageMs, dryRun }) {
    // A file that is older than the log would look like an orphan.
    if (await hasExpired(engine, table)) return 0;
    return sweepOrphans(engine, table, dryRun, (onlyLook) => vacuum(engine, table, { ageMs, dryRun: onlyLook }));
  },
};

const isWholeLog = (commits: readonly Commit[]) => commits.at(-1)?.number === 0;

async function hasExpired(engine: Engine, table: string): Promise<boolean> {
  return !isWholeLog(await commitsOf(engine, table));
}

async function snapshotsOf(engine: Engine, table: string, { counted } = { counted: false }): Promise<Snapshot[]> {
  const [commits, staged] = await Promise.all([commitsOf(engine, table), stagedTablesBeside(engine, table)]);
  const counts = counted && isWholeLog(commits) ? await rowCounts(engine, table, commits.length) : [];
  const line = lineOf(commits);
  const [isPublished, now] = [new Set(line), Date.now()];
  const made = (atMs: number) => ({ at: new Date(atMs).toISOString(), ageMs: now - atMs, named: false });

  const versions = keptOf(commits).map((commit): Snapshot => {
    const { version, operation, remark, number, atMs } = commit;
    return {
      ...made(atMs),
      version,
      state: isPublished.has(commit) ? 'published' : 'rolled-back',
      operation: operation === 'OPTIMIZE' ? 'compaction' : operation.toLowerCase(),
      writeId: /^[\da-f-]{36}$/.exec(remark ?? '')?.[0] ?? null,
      rows: counts[number] ?? null,
      first: line[0]?.number === 0 && commit === line.find((each) => each.version !== null),
    };
  });
  return [
    ...versions.filter(({ state }) => state === 'published'),
    ...versions.filter(({ state }) => state !== 'published'),
    ...staged.flatMap(({ name: version, madeMs, writeId }): Snapshot | [] =>
      writeId === undefined
        ? []
        : { ...made(madeMs), version, state: 'staged', operation: 'write', writeId, rows: null, first: false },
    ),
  ];
}
