import { DAY_MS, HOUR_MS } from '../plan/time';
import type { Engine } from '../spark/engine';
import type { Version } from './version';

/** A version that a table still keeps. */
export interface Snapshot {
  readonly version: Version;
  /** `published` ones led to the current version. `staged` ones have never been current. */
  readonly state: 'published' | 'rolled-back' | 'staged';
  /** When it became current; for a staged one, when it was made. */
  readonly at: string;
  /** How long ago that was, by the clock that noted it. */
  readonly ageMs: number;
  /** In the store's own word, except for `compaction`. */
  readonly operation: string;
  /** The id of the write that made it, if that was one of Headrace's. */
  readonly writeId: string | null;
  /** Null if its writer has not noted them, or has deleted some by delete files, which its count ignores. */
  readonly rows: number | null;
  /** Whether it is known to have had no version before it. */
  readonly first: boolean;
  /** Whether a tag or a branch needs it. */
  readonly named: boolean;
}

/** Where tables keep their files, by their names. */
export type Folders = ReadonlyMap<string, string>;

/** Looking after stored tables. */
export interface Upkeep {
  /** Whether Headrace has created the table. */
  isOurs(engine: Engine, table: string): Promise<boolean>;

  /** The published ones come first, from the oldest to the current one. Unless `counted`, their `rows` may be null. */
  snapshotsOf(engine: Engine, table: string, options?: { readonly counted: boolean }): Promise<Snapshot[]>;

  /** Whether its files tell of a version that it no longer keeps. Some tools leave no other trace of one. */
  hasExpired(engine: Engine, table: string): Promise<boolean>;

  /** It may take back the table's columns too. */
  rollBack(engine: Engine, table: string, version: Version): Promise<void>;

  /** Merges small files, and says how many became how many. It gives way to a write to the same partitions. */
  compact(engine: Engine, table: string): Promise<{ readonly from: number; readonly to: number }>;

  /** Why no version or file of a table may be removed, if that is so. */
  whyKept(engine: Engine, table: string, folders: Folders): Promise<string | undefined>;

  /** Of all tables in this one's catalog. */
  foldersOf(engine: Engine, table: string): Promise<Folders>;

  /** Removes versions, with the files that no other needs. */
  expire(engine: Engine, table: string, versions: readonly Version[]): Promise<void>;

  /** Counts, and unless `dryRun` deletes, the files in the table's folder that are this old and in no version. */
  removeOrphans(engine: Engine, table: string, options: { ageMs: number; dryRun: boolean }): Promise<number>;
}

/** Files that are younger may belong to a write under way, and Iceberg refuses to look at them. */
export const ORPHAN_AGE_MS = DAY_MS + HOUR_MS;

/**
 * The snapshots that nobody can need: a published one once it has not been current for `keepMs`, and one that
 * Headrace has staged after a day at most. Whatever was current or made within `inUseMs` stays in any case.
 */
export function expirable(snapshots: readonly Snapshot[], keepMs: number, inUseMs: number): Snapshot[] {
  const published = snapshots.filter(({ state }) => state === 'published');
  const successors = new Map(published.map(({ version }, index) => [version, published[index + 1]]));
  return snapshots.filter(({ version, state, ageMs, named, writeId }) => {
    if (named) return false;
    if (state === 'staged') return ageMs > Math.max(writeId === null ? keepMs : Math.min(keepMs, DAY_MS), inUseMs);
    // One that was rolled back was current until an earlier version became so again.
    const ended = state === 'published' ? successors.get(version) : published.find((other) => other.ageMs <= ageMs);
    return ended !== undefined && ended.ageMs > Math.max(keepMs, inUseMs);
  });
}
