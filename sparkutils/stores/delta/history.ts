// A Delta table's commits, and which of them led to the current one.
import type { Engine } from '../../spark/engine';
import type { Revision } from '../../tables/store';
import type { Version } from '../../tables/version';
import { propertiesIn } from '../catalog';
import { changesIn } from './log-files';
import { DELTA, INCARNATION, quoted } from './provider';

export interface Commit {
  readonly number: number;
  /** Such as `12@3fa9c01b`. Null for the commit that made an empty table. */
  readonly version: Version | null;
  /** Its writer's own words. For a write of Headrace's, they are its id. */
  readonly remark: string | null;
  readonly operation: string;
  readonly atMs: number;
  /** The number of the commit that it went back to. */
  readonly restores: number | undefined;
}

// Two kinds of commit have no rows, and are there only for their remarks. They are no versions of the table.
/** It uses up a write's id. */
export const DISCARDED = 'headrace: a write was discarded';
/** The numbers of versions follow. Delta's log goes on listing a version whose files are gone. */
export const EXPIRED = 'headrace: expired versions (format 1): ';

const isVersion = ({ remark }: Commit) => remark !== DISCARDED && !remark?.startsWith(EXPIRED);

/** The newest first. */
export async function commitsOf(engine: Engine, table: string, limit?: number): Promise<Commit[]> {
  const [properties, rows] = await Promise.all([
    propertiesIn(engine, table, DELTA),
    engine.sql(`DESCRIBE HISTORY ${quoted(table)}${limit === undefined ? '' : ` LIMIT ${limit}`}`),
  ]);
  const suffix = properties?.has(INCARNATION) ? `@${properties.get(INCARNATION)}` : '';
  return rows.map(({ version, operation, operationParameters, userMetadata, timestamp }) => {
    // A restore to a time does not note which version that was, and so counts as a change like any other.
    const target = operation === 'RESTORE' && (operationParameters as Map<string, string | null>).get('version');
    return {
      number: Number(version),
      version: operation === 'CREATE TABLE' ? null : `${Number(version)}${suffix}`,
      remark: userMetadata as string | null,
      operation: String(operation),
      atMs: Date.parse(String(timestamp)),
      restores: target && /^\d+$/.test(target) ? Number(target) : undefined,
    };
  });
}

/** Those that led to the newest, oldest first. A restore follows on the version that it went back to. */
export function lineOf(commits: readonly Commit[]): Commit[] {
  const line: Commit[] = [];
  for (const commit of commits.filter(isVersion)) {
    if (commit.number <= (line.at(-1)?.restores ?? Infinity)) line.push(commit);
  }
  return line.reverse();
}

/** The versions that have not been expired, oldest first. */
export function keptOf(commits: readonly Commit[]): (Commit & { readonly version: Version })[] {
  const lists = commits.flatMap(({ remark }) => (remark?.startsWith(EXPIRED) ? remark.slice(EXPIRED.length) : []));
  const expired = new Set(lists.flatMap((list) => list.split(',').map(Number)));
  return commits
    .filter((commit) => isVersion(commit) && !expired.has(commit.number))
    .flatMap((commit) => (commit.version === null ? [] : (commit as Commit & { version: Version })))
    .reverse();
}

const WRITES_ROWS = /^(WRITE|MERGE|(STREAMING )?UPDATE|DELETE|TRUNCATE|RESTORE|COPY INTO|.* AS SELECT)$/;

export async function changedAt(engine: Engine, table: string): Promise<number | undefined> {
  const commits = await commitsOf(engine, table);
  return commits.find((commit) => isVersion(commit) && WRITES_ROWS.test(commit.operation))?.atMs;
}

/** So many commits are looked at first. */
const RECENT = 20;

export async function currentVersion(engine: Engine, table: string): Promise<Version | null> {
  for (const limit of [1, RECENT, undefined]) {
    const head = (await commitsOf(engine, table, limit)).find(isVersion);
    if (head) return head.version;
  }
  return null;
}

/** A write can only be among the commits that came after its `base`. */
export async function findPublished(
  engine: Engine,
  table: string,
  id: string,
  base?: Version | null,
): Promise<Version | undefined> {
  const recent = await commitsOf(engine, table, RECENT);
  const isEnough = recent.some(({ remark, version, number }) => remark === id || version === base || number === 0);
  const commits = isEnough ? recent : await commitsOf(engine, table);
  return lineOf(commits).find(({ remark }) => remark === id)?.version ?? undefined;
}

export async function revisionsOf(engine: Engine, table: string, column: string | undefined): Promise<Revision[]> {
  const line = lineOf(await commitsOf(engine, table));
  const changed = await changesIn(engine, table, column);
  return line.flatMap(({ number, version, restores }, index) => {
    const before = line[index - 1];
    // Against the version that it went back to, a restore has changed nothing.
    const partitions = restores !== undefined && before ? [] : (changed.get(number) ?? []);
    const known = partitions.filter((partition) => partition !== null);
    const parent = before?.version ?? null;
    return version === null ? [] : { version, parent, changed: known.length < partitions.length ? 'all' : known };
  });
}
