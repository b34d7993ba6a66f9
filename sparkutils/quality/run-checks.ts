// Settling checks before anything that they guard is published.
import { Column } from '../dataset/column';
import { BOOLEAN } from '../plan/data-type';
import type { Dataset } from '../dataset/dataset';
import { allOf, call } from '../plan/expression';
import { join } from '../dataset/join';
import { columnOf } from '../dataset/relation';
import { DataError } from '../errors';
import type { SparkPlatform } from '../platform';
import { describeDeclared, readVersion } from '../sources/table/read';
import { pinForWriting } from '../write/prepare-table';
import { stage } from '../write/write';
import type { StagedWrite, Version } from '../tables/store';
import type { Table } from '../tables/table';
import { addsToTable, type AnyWriteMode } from '../tables/write-mode';
import { type Check, type CheckResult, referencedBy, requirePassed } from './check';
import { type Evidence, Inspection } from './check-set';
import { observedOnce } from '../plan/observation';
import { type Origin, stageRejects } from './quarantine';
import type { QueryRule, Subject } from './rule';

/** Rows, and the checks on the way to them that are not settled yet. */
export interface Guarded {
  readonly rows: Dataset<unknown>;
  readonly inspections: readonly Inspection[];
  /** The same rows, by a plan that takes the measures of some of those inspections. */
  readonly observing: (which: (inspection: Inspection) => boolean) => Dataset<unknown>;
}

export interface Audit {
  readonly checks: CheckResult[];
  /** Rows for the quarantine. They are published first, so that none is ever in neither table. */
  readonly rejects: StagedWrite[];
}

interface AuditedWrite {
  readonly table: Table;
  readonly mode: AnyWriteMode;
  readonly checks: readonly Check<unknown>[];
  readonly subject: Omit<Subject, 'name' | 'referenced'>;
  readonly origin: Origin;
}

/** Runs the whole plan as one query into a staged write. It throws if a blocking check fails. */
export async function stageAudited(
  platform: SparkPlatform,
  source: Guarded,
  { table, mode, checks, subject: given, origin }: AuditedWrite,
): Promise<
  Audit & { readonly staged: StagedWrite & { readonly references?: readonly Pinned[] }; readonly outdated: number }
> {
  const name = platform.qualify(table.name);
  const sortsAgainstTable =
    mode === 'append' && checks.some((check) => seesWholeTable(check) && check.otherwise === 'quarantined');
  const references = await pinReferences(platform, checks);
  const subject = {
    ...given,
    name,
    referenced: referencedAt(platform, references),
    existing: sortsAgainstTable ? (await pinForWriting(platform, table, mode)).rows : undefined,
  };
  const own = new Inspection(checks, source.rows, subject);

  const observing: Guarded['observing'] = (which) => own.applyTo(source.observing(which), which(own));
  const reliable = observedOnce(observing(() => true).relation.plan);
  const { write, metrics, added, touched, outdated } = await stage(platform, own.kept, table, mode, {
    subject,
    observing: reliable.size > 0 ? observing(({ id }) => reliable.has(id)) : undefined,
  });

  // The rows that an insert-only table has were checked when they came, so a few new ones need only meet their like.
  const isFew = table.insertOnly && write.rows <= FEW_ROWS;
  const together = ({ within }: QueryRule) => (isFew && within ? alike(touched, added, within) : touched);
  const audit = await settle(platform, [...source.inspections, own], origin, (inspection) => ({
    metrics,
    // Reading back what was staged is far cheaper than computing it again.
    ...(inspection.kept === own.kept && { staged: added }),
    ...(inspection === own && addsToTable(mode) && { table: together }),
  }));
  const dependent = write.dependent ?? dependsOnTable(mode, checks);
  return { ...audit, outdated, staged: { ...write, dependent, ...(references.length > 0 && { references }) } };
}

/** So many keys can be broadcast. */
const FEW_ROWS = 100_000;

function alike(stored: Dataset<unknown>, added: Dataset<unknown>, keys: readonly string[]): Dataset<unknown> {
  const [left, right] = [stored.relation, added.hint('broadcast').relation];
  const equal = keys.map((key) => call('<=>', columnOf(left, key, 'left').node, columnOf(right, key, 'right').node));
  return stored.derive(join(left, right, () => new Column(allOf(equal), BOOLEAN), 'semi'));
}

/** Whether a write's rows or its checks hold only as long as the table does not change. */
export function dependsOnTable(mode: AnyWriteMode, checks: readonly Check<unknown>[]): boolean {
  return mode === 'append' ? checks.some(seesWholeTable) : addsToTable(mode);
}

const seesWholeTable = ({ rule }: Check<unknown>) => rule.kind === 'query' && rule.wholeTable;

/** Runs all the checks side by side, and throws if a blocking one fails. */
export async function settle(
  platform: SparkPlatform,
  inspections: readonly Inspection[],
  origin: Origin,
  evidenceFor: (inspection: Inspection) => Evidence = () => ({}),
): Promise<Audit> {
  const results = await Promise.all(inspections.map((inspection) => inspection.settle(evidenceFor(inspection))));
  requirePassed(results.flat());
  const rejects = await Promise.all(
    inspections.map(async (inspection, index) => {
      if (!inspection.due.some(({ otherwise }) => otherwise === 'quarantined')) return [];
      const any = results[index]?.some(({ status }) => status === 'quarantined');
      return stageRejects(platform, inspection.subject, any ? inspection.rejects() : undefined, origin);
    }),
  );
  return { checks: results.flat(), rejects: rejects.flat() };
}

interface Pinned {
  readonly table: string;
  readonly version: Version | null;
}

/** The present version of each table that these checks refer to. */
export function pinReferences(platform: SparkPlatform, checks: readonly Check<unknown>[]): Promise<Pinned[]> {
  return Promise.all(
    referencedBy(checks).map(async (table) => ({
      table: platform.qualify(table.name),
      version: (await describeDeclared(platform, table)).version,
    })),
  );
}

export function referencedAt(platform: SparkPlatform, pins: readonly Pinned[]): Subject['referenced'] {
  return (table) => {
    const pin = pins.find((each) => each.table === platform.qualify(table.name));
    if (pin) return readVersion(platform, table, pin.version, {});
    throw new DataError(`A check that refers to ${table.name} was added in mid-run. Start a new run.`);
  };
}
