// Delta has no commits that readers do not see. So new rows wait in a table of their own, and publishing copies them.
import { DataError } from '../../errors';
import { STRING } from '../../plan/data-type';
import { call, columnRef, literal, TRUE } from '../../plan/expression';
import { filter, type Plan, unionOf } from '../../plan/plan';
import { DAY_MS } from '../../plan/time';
import type { Engine } from '../../spark/engine';
import type { Change, Write } from '../../tables/store';
import type { Version } from '../../tables/version';
import { at, current, partitioningOf } from '../catalog';
import { replacedBy, sameKeys } from '../replaced-rows';
import { currentVersion } from './history';
import { dropTable, stagedTableFor, stagedTablesBeside } from './staged-tables';

/** All that it takes to read a table as it would be. As JSON, it is the version of a staged write. */
export interface PendingCommit {
  /** It is 2 if there are `deleted` rows. */
  readonly format: 1 | 2;
  /** The table that has the new rows. */
  readonly rows: string;
  /** The table that has the rows which a merge removes. */
  readonly deleted?: string;
  readonly base: Version | null;
  readonly change: Change;
}

/** A write that has failed its checks leaves its rows behind. If upkeep has not removed them by then, a later write does. */
const KEEP_MS = 7 * DAY_MS;

/** In a partition column. */
const READ_AS_NULL = ['', '__HIVE_DEFAULT_PARTITION__'];

export const pendingIn = (version: Version) =>
  version.startsWith('{') ? (JSON.parse(version) as PendingCommit) : undefined;

export const versionOf = (pending: PendingCommit): Version => JSON.stringify(pending);

export async function stage(engine: Engine, write: Write, plan: Plan) {
  const { table, change } = write;
  const rows = stagedTableFor(write);
  const [base, fields, partitionedBy, neighbours] = await Promise.all([
    currentVersion(engine, table),
    engine.schema(current(table)),
    partitioningOf(engine, table),
    stagedTablesBeside(engine, table),
  ]);
  for (const { name, madeMs } of neighbours) if (madeMs < Date.now() - KEEP_MS) await dropTable(engine, name);

  const metrics = await engine.write(plan, { identifier: rows, mode: 'create', provider: 'parquet' });
  const counted = [TRUE, ...fields.flatMap(({ name, nullable }) => (nullable ? [] : columnRef(name)))];
  const values = counted.map((value, place) => ({ name: `count${place}`, value: call('count', value) }));
  const texts = fields.filter(({ name, type }) => type.kind === 'string' && partitionedBy.includes(name));
  const lost = texts.map(({ name }, place) => ({
    name: `lost${place}`,
    value: call('count_if', call('in', columnRef(name), ...READ_AS_NULL.map((text) => literal(text, STRING)))),
  }));
  const [counts = {}] = await engine.rows({
    kind: 'aggregate',
    input: current(rows),
    keys: [],
    values: [...values, ...lost],
  });
  const emptied = texts.find((_, place) => Number(counts[`lost${place}`]) > 0);
  if (emptied || values.some(({ name }) => counts[name] !== counts.count0)) {
    await dropTable(engine, rows);
    throw new DataError(
      emptied
        ? `A row for ${table} has empty text in "${emptied.name}". In a partition column, Delta Lake would make a null of that. Give it a value, or a null.`
        : `A row for ${table} has a null in a column that takes none.`,
    );
  }
  return { rows: Number(counts.count0), version: versionOf({ format: 1, rows, base, change }), base, metrics };
}

export function scan(table: string, version: Version): Plan {
  const pending = pendingIn(version);
  if (!pending) return at(table, String(Number.parseInt(version)));
  const { rows, deleted, base, change } = pending;
  if (base === null || change.kind === 'replace-table') return current(rows);

  const replacing = deleted === undefined ? rows : `(TABLE ${rows} UNION ALL TABLE ${deleted})`;
  const text = (keys: readonly string[]) =>
    `SELECT * FROM ${table} VERSION AS OF ${Number.parseInt(base)} old LEFT ANTI JOIN ${replacing} new ON ${sameKeys(keys)}`;
  const kept: Plan =
    change.kind === 'merge'
      ? { kind: 'sql', text: text(change.keys), args: {} }
      : filter(scan(table, base), call('not', call('<=>', replacedBy(change), TRUE)));
  return unionOf([kept, current(rows)]);
}
