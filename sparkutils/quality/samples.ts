import { operand } from '../dataset/column';
import { showName } from '../plan/data-type';
import type { DataFrame, Dataset } from '../dataset/dataset';
import { call, columnRef } from '../plan/expression';
import type { Plan } from '../plan/plan';
import type { AnyRow } from '../plan/value-types';
import { showValue } from '../plan/values';
import type { Offenders, Subject } from './rule';

const [SAMPLES, SHOWN_COLUMNS] = [3, 8];

/** `, such as a; b; c`, or nothing where samples are turned off. */
export async function suchAs(
  { rows, some }: Pick<Offenders, 'rows' | 'some'>,
  { samples }: Subject,
  show: (row: AnyRow) => string,
): Promise<string> {
  const shown = samples ? (some ?? (await (rows as DataFrame).limit(SAMPLES).collect())) : [];
  return shown.length > 0 ? `, such as ${shown.map(show).join('; ')}` : '';
}

/** In a wide table not all columns are shown, so those that a rule is about can be put `first`. */
export async function describeRows(
  offenders: Offenders,
  subject: Subject,
  first: readonly string[] = [],
): Promise<string> {
  const { rows, count } = offenders;
  const columns = [...new Set([...first, ...rows.columns])].slice(0, SHOWN_COLUMNS);
  const show = (row: AnyRow) => columns.map((name) => `${showName(name)} = ${showValue(row[name])}`).join(', ');
  return `${count === 1 ? '1 row breaks' : `${count} rows break`} it${await suchAs(offenders, subject, show)}.`;
}

/** A prime, so that the first rows of different partitions seldom meet in one. */
const BUCKETS = 61;

/** The count and the samples from one query: rows are dealt into buckets, and each gives its size and its first. */
export async function countAndSample(rows: Dataset<unknown>): Promise<Offenders> {
  const [position, row] = [columnRef('position'), columnRef('row')];
  const numbered: Plan = {
    kind: 'project',
    input: rows.relation.plan,
    columns: [
      { name: 'position', value: call('monotonically_increasing_id') },
      { name: 'row', value: call('struct', ...rows.columns.map(columnRef)) },
    ],
  };
  const buckets = await rows.engine.rows({
    kind: 'aggregate',
    input: numbered,
    keys: [{ name: 'bucket', value: call('pmod', position, operand(BUCKETS).node) }],
    values: [
      { name: 'size', value: call('count', position) },
      { name: 'first', value: call('min', position) },
      { name: 'row', value: call('min_by', row, position) },
    ],
  });
  const inOrder = buckets.sort((a, b) => Number((a.first as bigint) - (b.first as bigint)));
  return {
    rows,
    count: buckets.reduce((sum, { size }) => sum + Number(size), 0),
    some: inOrder.slice(0, SAMPLES).map((bucket) => bucket.row as AnyRow),
  };
}
