import { randomUUID } from 'node:crypto';
import { hasErrorClass } from '../spark/client/spark-error';
import { convertOrRefuse } from '../convert/convert';
import { Column, operand } from '../dataset/column';
import { forbiddenNulls } from '../dataset/conformance';
import { type Field, sameType, showName, sortedByName } from '../plan/data-type';
import { Dataset } from '../dataset/dataset';
import type { Metrics } from '../spark/engine';
import { allOf } from '../plan/expression';
import { filter, type Plan } from '../plan/plan';
import { columnOf, type Relation, relationOf, select } from '../dataset/relation';
import { DataError } from '../errors';
import type { SparkPlatform } from '../platform';
import { Check, requirePassed } from '../quality/check';
import { Inspection } from '../quality/check-set';
import { unique } from '../quality/query-checks';
import { notNull } from '../quality/row-checks';
import type { Subject } from '../quality/rule';
import { type Observed, stageCut, stageObserved, stageWhole } from './stage-rows';
import { latestVersions } from './merge';
import { pinForWriting, readyForWriting, requireFit } from './prepare-table';
import { undeclaredIn } from '../tables/open-schema';
import { inAnyOf, inCut } from '../tables/partitions';
import { requireDerived, requirePlaced } from '../sources/table/placement';
import { outlineOf, readSource, readVersion, requireNone } from '../sources/table/read';
import type { StagedWrite, StoredTable, Version, Write } from '../tables/store';
import type { Table } from '../tables/table';
import { type AnyMergeMode, type AnyWriteMode, changeOf, isMerge } from '../tables/write-mode';

export interface Staged {
  readonly write: StagedWrite;
  readonly metrics: Metrics;
  /** The rows that were given. */
  readonly added: Dataset<unknown>;
  /** The part of the table that the write touches, as it would be once published. */
  readonly touched: Dataset<unknown>;
  /** How many of the rows a merge has left out for a later version. */
  readonly outdated: number;
}

interface StageOptions {
  /** For the checks that every write has. */
  readonly subject?: Subject;
  /** The same rows, by a plan whose metrics are wanted. */
  readonly observing?: Dataset<unknown> | undefined;
}

/** Writes the rows where no reader sees them, and makes sure that they are what the table declares. */
export async function stage(
  platform: SparkPlatform,
  rows: Dataset<unknown>,
  declared: Table,
  mode: AnyWriteMode,
  { observing, subject }: StageOptions = {},
): Promise<Staged> {
  const { engine, store } = platform;
  const name = platform.qualify(declared.name);
  const change = changeOf(declared, mode);
  const stored = await readyForWriting(platform, declared, mode, await requireFit(platform, rows, declared));
  const { fields } = stored;
  const undeclared = undeclaredIn(fields, declared.fields);
  const table = declared.with(undeclared);

  const demand = async (checks: Check<never>[], given: Dataset<unknown>) => {
    const about = subject ?? { name, samples: true, referenced: outlineOf };
    const results = await new Inspection(checks as Check<unknown>[], given, about).settle();
    requirePassed(results.filter(({ status }) => status === 'failed'));
  };
  const nonNull = table.fields.flatMap((field) => (field.nullable ? [] : notNull(field.name)));

  const common = { table: name, ...(undeclared.length > 0 && { undeclared }) };
  const plan = inOrderOf(fields, (observing ?? rows).relation);
  const about = { table, stored, observed: observing !== undefined };
  const { write, metrics } = await stageRows(platform, { ...common, id: randomUUID(), change }, plan, about).catch(
    async (error: unknown) => {
      // The store has stopped at the first null. The check says how many there are, and shows some.
      if (hasErrorClass(error, 'NOT_NULL_ASSERT_VIOLATION') || error instanceof DataError) await demand(nonNull, rows);
      throw error;
    },
  );

  const touched = stagedRows(platform, table, write);
  const added = change.kind === 'append' ? appendedRows(platform, table, write) : touched;
  const nulls = await forbiddenNulls(engine, added.relation, fields, table.fields);
  if (nulls.length > 0) await demand(nonNull, added);
  requireNone(name, nulls);
  await requireDerived(platform, table, added.relation.plan);
  if (!isMerge(mode)) return { write, metrics, added, touched, outdated: 0 };

  const { source, ...pinned } = await keepLatest(platform, write, { table, fields, mode });
  const { name: keys, rule } = unique(...(mode.merge as [string]));
  const which = typeof mode.latestBy === 'string' ? ` that tie for the latest ${showName(mode.latestBy)}` : '';
  await demand([new Check(`${keys} of the rows to merge${which}`, rule)], stagedRows(platform, table, source));
  const merge = { ...common, id: randomUUID(), change };
  const staging =
    source.version === null || source.rows === 0
      ? { version: null }
      : await store.stageMerge(engine, merge, mode.merge, source.version);
  const merged = { ...merge, ...staging, ...pinned, rows: source.rows, filled: [], dependent: true };
  const outdated = write.rows - source.rows;
  return { write: merged, metrics, added, touched: stagedRows(platform, table, merged), outdated };
}

/** The same, for a write with no checks of its own. */
export async function stageWrite(
  platform: SparkPlatform,
  rows: Dataset<unknown>,
  table: Table,
  mode: AnyWriteMode,
): Promise<StagedWrite> {
  return (await stage(platform, rows, table, mode)).write;
}

export function stagedRows<R>(
  platform: SparkPlatform,
  table: Table<R>,
  { change, version, filled }: StagedWrite,
): Dataset<R> {
  const rows = readVersion(platform, table, version, {});
  if (change.kind !== 'replace-interval') return rows;
  const own = [inAnyOf(change, filled), ...(change.cut ? [inCut(table, change.cut, 'replace')] : [])];
  return new Dataset(relationOf(filter(rows.relation.plan, allOf(own)), table.fields), platform.engine);
}

/** At any depth, since a store takes fields by their places. An undeclared column that the rows lack is null. */
function inOrderOf(fields: readonly Field[], rows: Relation): Plan {
  const column = (field: Field) => {
    if (!rows.types.has(field.name)) return operand(null, field.type);
    const given = columnOf(rows, field.name);
    const isMisordered =
      !sameType(given.type, field.type) &&
      sameType(sortedByName({ ...field, type: given.type }).type, sortedByName(field).type);
    return isMisordered ? new Column(convertOrRefuse(given.node, given.type, field), field.type) : given;
  };
  return select(
    rows,
    fields.map((field) => [field.name, column(field)]),
  ).plan;
}

function appendedRows(platform: SparkPlatform, table: Table, { table: name, version, ...rest }: StagedWrite) {
  if (version === null) return readVersion(platform, table, null, {});
  return readSource(platform, table, platform.store.scanAppended(name, { ...rest, version }));
}

const REPLACE_TABLE = { kind: 'replace-table' } as const;

/** Stages the new rows. A merge reads its source several times, so that is staged as if it replaced the table, and never published. */
async function stageRows(
  platform: SparkPlatform,
  { change, ...write }: Write,
  plan: Plan,
  { table, stored, observed }: { readonly table: Table; readonly stored: StoredTable; readonly observed: boolean },
): Promise<Observed> {
  if (change.kind !== 'replace-interval') {
    const first = { ...write, change: change.kind === 'merge' ? REPLACE_TABLE : change };
    return stageObserved(platform, first, plan, observed ? [] : undefined);
  }
  const { cut, interval } = change;
  await requirePlaced(platform, table, stored, cut ?? interval);
  return cut
    ? stageCut(platform, { ...write, change }, plan, { table, fields: stored.fields, cut })
    : stageWhole(platform, { ...write, change }, plan);
}

/** Of a merge's staged source, the versions that are to be merged, and the version of the table that they are the latest on. */
async function keepLatest(
  platform: SparkPlatform,
  source: StagedWrite,
  { table, fields, mode }: { readonly table: Table; readonly fields: readonly Field[]; readonly mode: AnyMergeMode },
): Promise<{ readonly source: StagedWrite; readonly base?: Version | null }> {
  if (typeof mode.latestBy !== 'string' || source.rows === 0) return { source };
  const { version: base, rows: stored } = await pinForWriting(platform, table, mode);
  const latest = latestVersions(stagedRows(platform, table, source), stored, mode, mode.latestBy);
  const rows = await latest.count();
  if (rows === source.rows) return { source, base };
  if (rows === 0) return { source: { ...source, rows, version: null }, base };
  const again = { table: source.table, id: randomUUID(), change: REPLACE_TABLE };
  return { source: (await stageObserved(platform, again, inOrderOf(fields, latest.relation))).write, base };
}
