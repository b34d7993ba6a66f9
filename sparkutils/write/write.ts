// The one order in which rows are written to a table: by a step, by `load` or by the library's own functions.
import { randomUUID } from 'node:crypto';
import { forbiddenNulls } from '../dataset/conformance';
import type { Dataset } from '../dataset/dataset';
import { DataError, hasErrorClass } from '../errors';
import { withReliableMetrics } from '../plan/observation';
import type { SparkPlatform } from '../platform';
import { type Check, dependsOnTable, seesWholeTable } from '../quality/check';
import { type CheckReport, CheckSet, requireChecks, runChecks } from '../quality/check-set';
import type { RejectOrigin } from '../quality/quarantine';
import { pinReferences, referencedAt } from '../quality/references';
import { notNull } from '../quality/row-checks';
import type { QueryRule, Subject } from '../quality/rule';
import { requireDerived } from '../sources/table/placement';
import { requireNone } from '../sources/table/read';
import { undeclaredIn } from '../tables/open-schema';
import type { Change, StagedWrite } from '../tables/store';
import type { Table } from '../tables/table';
import type { Pin } from '../tables/version';
import { addsToTable, type AnyWriteMode, changeOf, isMerge } from '../tables/write-mode';
import { deletesIn, withoutDeletes } from './deletes';
import { joinByKeys } from './join-by-keys';
import { mergeStaged } from './merge';
import { pinForWriting, prepareTable, requireFit } from './prepare-table';
import { readAppended, readStaged, stageRows, type WriteTarget } from './stage-rows';

export interface StageOptions {
  readonly checks?: readonly Check<unknown>[];
  /** The checks of earlier steps that have not run yet, and the same rows by a plan that takes their metrics. */
  readonly upstream?: { readonly checkSets: readonly CheckSet[]; readonly observed: Dataset<unknown> } | undefined;
  readonly subject?: Omit<Subject, 'name' | 'referenced'>;
  readonly origin?: RejectOrigin;
  /** In place of the one that the mode implies. */
  readonly change?: Change;
}

/** A staged write that has passed its checks. Publish its `rejects`, and then itself. */
export interface CheckedWrite extends StagedWrite, CheckReport {
  /** The tables that its checks referred to. */
  readonly references?: readonly Pin[];
  /** How many of the rows a merge has left out for a later version. */
  readonly outdated: number;
}

/** So many keys can be broadcast. */
const FEW_ROWS = 100_000;

/** Runs the whole plan as one query, into a version that no reader sees. It throws if a blocking check fails. */
export async function stageWrite(
  platform: SparkPlatform,
  given: Dataset<unknown>,
  declared: Table,
  mode: AnyWriteMode,
  options: StageOptions = {},
): Promise<CheckedWrite> {
  const { checks = [], upstream, subject: about = { samples: true }, origin = newOrigin(mode) } = options;

  // Pin the tables that the checks look at.
  const references = await pinReferences(platform, checks);
  const needsStoredRows =
    mode === 'append' && checks.some((check) => seesWholeTable(check) && check.otherwise === 'quarantined');
  const existing = needsStoredRows ? (await pinForWriting(platform, declared, mode)).rows : undefined;
  const name = platform.qualify(declared.name);
  const subject = { ...about, name, existing, referenced: referencedAt(platform, references) };

  // Build the plan: the rows less deletes and those to quarantine, with the checks' metrics taken in passing.
  const rows = withoutDeletes(given, mode);
  const own = new CheckSet(checks, rows, subject);
  const { relation } = own.applyTo(upstream ? withoutDeletes(upstream.observed, mode) : rows, true);
  const observed = withReliableMetrics(relation.plan);

  // Create or alter the table.
  const change = options.change ?? changeOf(declared, mode);
  const stored = await prepareTable(platform, declared, mode, await requireFit(platform, own.kept, declared));
  const undeclared = undeclaredIn(stored.fields, declared.fields);
  const target = { platform, name, table: declared.with(undeclared), stored, subject };

  // Stage the rows.
  const planned = observed ? { ...relation, plan: observed } : own.kept.relation;
  const { metrics, ...staged } = await stageRows(target, change, planned, observed !== undefined).catch(
    async (error: unknown) => {
      // The store has stopped at the first null. The check says how many there are, and shows some.
      const mayBeNull = hasErrorClass(error, 'NOT_NULL_ASSERT_VIOLATION') || error instanceof DataError;
      if (mayBeNull) await requireNoNulls(target, own.kept);
      throw error;
    },
  );
  const added = change.kind === 'append' ? readAppended(target, staged) : readStaged(target, staged);
  await requireAsDeclared(target, added);
  const write = isMerge(mode) ? await mergeStaged(target, staged, deletesIn(given, mode), mode) : staged;

  // Check them. An insert-only table's older rows have passed, so a few new ones need only those with the same keys.
  const [whole, isFew] = [readStaged(target, write), declared.insertOnly && write.rows <= FEW_ROWS];
  const table = ({ within }: QueryRule) =>
    isFew && within ? joinByKeys(whole, added.hint('broadcast'), within, 'semi') : whole;
  const sets = [...(upstream?.checkSets ?? []), own];
  const known = sets.map((set) => ({
    metrics,
    // Reading back what was staged is far cheaper than computing it again.
    ...(set.kept === own.kept && { staged: added }),
    ...(set === own && addsToTable(mode) && { table }),
  }));
  return {
    ...write,
    ...(await runChecks(platform, sets, origin, known)),
    ...(undeclared.length > 0 && { undeclared }),
    ...(references.length > 0 && { references }),
    dependent: write.dependent ?? dependsOnTable(mode, checks),
    outdated: staged.rows - write.rows,
  };
}

/** For a write that is part of no run. */
export const newOrigin = (mode: AnyWriteMode): RejectOrigin => ({ id: randomUUID(), repeats: !addsToTable(mode) });

async function requireAsDeclared(target: WriteTarget, added: Dataset<unknown>): Promise<void> {
  const { platform, name, table, stored } = target;
  const nulls = await forbiddenNulls(platform.engine, added.relation, stored.fields, table.fields);
  if (nulls.length > 0) await requireNoNulls(target, added);
  requireNone(name, nulls);
  await requireDerived(platform, table, stored, added.relation.plan);
}

function requireNoNulls({ table, subject }: WriteTarget, rows: Dataset<unknown>): Promise<void> {
  const checks = table.fields.flatMap((field) => (field.nullable ? [] : notNull(field.name)));
  return requireChecks(checks, rows, subject);
}
