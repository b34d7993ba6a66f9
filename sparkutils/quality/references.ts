// The other tables that checks refer to.
import { DataError } from '../errors';
import type { SparkPlatform } from '../platform';
import { describeDeclared, readVersion } from '../sources/table/read';
import type { Pin } from '../tables/version';
import { type Check, referencedBy } from './check';
import type { Subject } from './rule';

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
