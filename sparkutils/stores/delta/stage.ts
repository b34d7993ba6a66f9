// Delta has no commits that readers do not see. So new rows wait in a table of their own, and publishing copies them.
import { randomBytes } from 'node:crypto';
import { DataError } from '../../errors';
import { STRING } from '../../plan/data-type';
import { call, columnRef, literal, TRUE } from '../../plan/expression';
import { filter, type Plan, unionOf } from '../../plan/plan';
import type { Engine } from '../../spark/engine';
import type { Change, Write } from '../../tables/store';
import { parseTableName } from '../../tables/table-name';
import type { Version } from '../../tables/version';
import { at, current, partitioningOf, tablesIn } from '../catalog';
import { replacedBy, sameKeys } from '../replaced-rows';
import { currentVersion } from './history';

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

/** Its name says when it was made, in seconds. */
const STAGED_TABLE = /\.headrace_staged_(\d+)_[\da-f]{8}$/;

/** A write that has failed its checks leaves its rows behind. Later writes remove them when they are so old. */
const KEEP_SECONDS = 7 * 86_400;

/** In a partition column. */
const READ_AS_NULL = ['', '__HIVE_DEFAULT_PARTITION__'];

export const isStagedTable = (table: string) => STAGED_TABLE.test(table);

export const pendingIn = (version: Version) =>
  version.startsWith('{') ? (JSON.parse(version) as PendingCommit) : undefined;

export const versionOf = (pending: PendingCommit): Version => JSON.stringify(pending);

export async function stage(engine: Engine, { table, change }: Write, plan: Plan) {
  const database = parseTableName(table).slice(0, -1);
  const now = Math.floor(Date.now() / 1000);
  const rows = table.replace(/[^.]+$/, `headrace_staged_${now}_${randomBytes(4).toString('hex')}`);
  const [base, fields, partitionedBy, neighbours] = await Promise.all([
    currentVersion(engine, table),
    engine.schema(current(table)),
    partitioningOf(engine, table),
    tablesIn(engine, database),
  ]);
  for (const other of neighbours) {
    if (Number(STAGED_TABLE.exec(other)?.[1]) < now - KEEP_SECONDS) await dropTable(engine, other);
  }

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

export async function dropTable(engine: Engine, table: string): Promise<void> {
  await engine.sql('DROP TABLE IF EXISTS IDENTIFIER(:table)', { table });
}
