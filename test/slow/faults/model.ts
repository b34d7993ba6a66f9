// What each table of the fault test must hold, worked out without Spark. Days are counted from 0.
export type Row = { id: string; value: number; day: number };

export const dateOf = (day: number) =>
  Number(new Date(Date.UTC(2024, 0, 1 + day)).toISOString().slice(0, 10).replaceAll('-', ''));

export const daysBefore = (end: number, first = 0) => Array.from({ length: end - first }, (_, n) => first + n);

const isEmpty = (day: number) => day % 4 === 2;

/** One of the two tables that are published together fails its check on such a day. */
export const isRefused = (day: number) => day % 4 === 1;

const rowsOf = (day: number, first: number, value: number) =>
  Array.from({ length: 8 }, (_, n): Row => ({ id: `${day}-${first + n}`, value, day: dateOf(day) }));

export const oldRows = (day: number) => rowsOf(day, 0, 1);
/** Half of them have the keys of old rows. */
export const newRows = (day: number) => (isEmpty(day) ? [] : rowsOf(day, 4, isRefused(day) ? 3 : 2));
export const badRows = (day: number) => (isEmpty(day) ? [] : [{ id: `${day}-bad`, value: -1, day: dateOf(day) }]);

export const spell = (rows: readonly Pick<Row, 'id' | 'value'>[]) =>
  String(rows.map(({ id, value }) => `${id}=${value}`).sort());

const appended = (day: number) => [...oldRows(day), ...newRows(day)];
const together = (day: number) => (isRefused(day) ? oldRows(day) : newRows(day));

/** For each pipeline, its tables, and what a day of each holds once that day has run. */
export const TABLES = {
  interval: { interval: newRows },
  replace: { replace: newRows },
  append: { append: appended },
  merge: { merge: (day) => [...new Map(appended(day).map((row) => [row.id, row])).values()] },
  watermark: { watermark: appended },
  extract: { extract: appended },
  together: { together_first: together, together_second: together },
  promoted: { promoted_days: newRows, promoted_log: appended },
} satisfies Record<string, Record<string, (day: number) => Row[]>>;

export type Mode = keyof typeof TABLES;

/** A part of a table that changes as one. */
export interface Part {
  readonly name: string;
  readonly state: string;
  /** Those that it goes through, in order. */
  readonly states: readonly string[];
}

/** The parts of a table on some days, when `begun` of all the source's days have been started. */
export function partsOf(
  mode: Mode,
  table: string,
  rows: readonly Row[],
  days: number[],
  begun: number,
  all: number,
): Part[] {
  if (mode === 'replace') {
    const states = [daysBefore(all).flatMap(oldRows), ...daysBefore(begun).map(newRows)];
    return [{ name: table, state: spell(rows), states: states.map(spell) }];
  }
  return days.map((day) => ({
    name: `${table} ${dateOf(day)}`,
    state: spell(rows.filter((row) => row.day === dateOf(day))),
    states: [oldRows(day), ...(day < begun ? [TABLES[mode][table](day)] : [])].map(spell),
  }));
}
