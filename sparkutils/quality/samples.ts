import { showName } from '../dataset/data-type';
import type { DataFrame, Dataset } from '../dataset/dataset';
import type { AnyRow } from '../dataset/value-types';
import { showValue } from '../dataset/values';
import type { Subject } from './rule';

const [SAMPLES, SHOWN_COLUMNS] = [3, 8];

/** `, such as a; b; c`, or nothing where samples are turned off. */
export async function suchAs(
  offenders: Dataset<unknown>,
  { samples }: Subject,
  show: (row: AnyRow) => string,
): Promise<string> {
  const rows = samples ? await (offenders as DataFrame).limit(SAMPLES).collect() : [];
  return rows.length > 0 ? `, such as ${rows.map(show).join('; ')}` : '';
}

/** In a wide table not all columns are shown, so those that a rule is about can be put `first`. */
export async function describeRows(
  offenders: Dataset<unknown>,
  count: number,
  subject: Subject,
  first: readonly string[] = [],
): Promise<string> {
  const columns = [...new Set([...first, ...offenders.columns])].slice(0, SHOWN_COLUMNS);
  const show = (row: AnyRow) => columns.map((name) => `${showName(name)} = ${showValue(row[name])}`).join(', ');
  return `${count === 1 ? '1 row breaks' : `${count} rows break`} it${await suchAs(offenders, subject, show)}.`;
}
