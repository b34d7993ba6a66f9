import { showName } from '../plan/data-type';
import type { DataFrame } from '../dataset/dataset';
import type { AnyRow } from '../plan/value-types';
import { showValue } from '../plan/values';
import type { Offenders, Subject } from './rule';

export const SAMPLES = 3;

const SHOWN_COLUMNS = 8;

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
