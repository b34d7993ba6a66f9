// Running checks, before any of the rows that they are on is published.
import type { Dataset } from '../dataset/dataset';
import { DataError } from '../errors';
import type { SparkPlatform } from '../platform';
import { describeDeclared, readVersion } from '../sources/table/read';
import type { StagedWrite } from '../tables/store';
import type { Pin } from '../tables/version';
import { type Check, type CheckResult, referencedBy, requirePassed } from './check';
import { CheckSet, type KnownResults } from './check-set';
import { type RejectOrigin, stageRejects } from './quarantine';
import type { Subject } from './rule';

export interface CheckReport {
  readonly checks: CheckResult[];
  /** Rows for the quarantine. They are published first, so that none is ever in neither table. */
  readonly rejects: StagedWrite[];
}

/** Runs all the checks side by side, and throws if a blocking one fails. `known` has an entry for each set, or none. */
export async function runChecks(
  platform: SparkPlatform,
  sets: readonly CheckSet[],
  origin: RejectOrigin,
  known: readonly KnownResults[] = [],
): Promise<CheckReport> {
  const results = await Promise.all(sets.map((set, index) => set.run(known[index])));
  requirePassed(results.flat());
  const rejects = await Promise.all(
    sets.map(async (set, index) => {
      if (!set.due.some(({ otherwise }) => otherwise === 'quarantined')) return [];
      const any = results[index]?.some(({ status }) => status === 'quarantined');
      return stageRejects(platform, set.subject, any ? set.rejects() : undefined, origin);
    }),
  );
  return { checks: results.flat(), rejects: rejects.flat() };
}

/** For the checks that every write has. They are reported only if they fail. */
export async function requireChecks(checks: Check<never>[], rows: Dataset<unknown>, subject: Subject): Promise<void> {
  const results = await new CheckSet(checks as Check<unknown>[], rows, subject).run();
  requirePassed(results.filter(({ status }) => status === 'failed'));
}

/** The present version of each table that these checks refer to. */
export function pinReferences(platform: SparkPlatform, checks: readonly Check<unknown>[]): Promise<Pin[]> {
  return Promise.all(
    referencedBy(checks).map(async (table) => ({
      table: platform.qualify(table.name),
      version: (await describeDeclared(platform, table)).version,
    })),
  );
}

export function referencedAt(platform: SparkPlatform, pins: readonly Pin[]): Subject['referenced'] {
  return (table) => {
    const pin = pins.find((each) => each.table === platform.qualify(table.name));
    if (pin) return readVersion(platform, table, pin.version, {});
    throw new DataError(`A check that refers to ${table.name} was added in mid-run. Start a new run.`);
  };
}
