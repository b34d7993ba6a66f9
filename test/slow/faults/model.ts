// What each table of the fault test must hold, worked out without Spark.
import type { MODES } from './modes.config';

export type Mode = keyof typeof MODES;
export type Row = { id: string; value: number; day: number };

export const DAYS = [1, 2, 3, 4].map((n) => 20240100 + n);
const EMPTY_DAY = 20240103;

const rowsOf = (day: number, first: number, value: number) =>
  Array.from({ length: 20 }, (_, n): Row => ({ id: `${day}-${first + n}`, value, day }));

export const oldRows = (day: number) => rowsOf(day, 0, 1);
/** Half of them have the keys of old rows. */
export const newRows = (day: number) => (day === EMPTY_DAY ? [] : rowsOf(day, 10, 2));
export const badRows = (day: number) => (day === EMPTY_DAY ? [] : [{ id: `${day}-bad`, value: -1, day }]);

export const spell = (rows: readonly Row[]) => String(rows.map(({ id, value }) => `${id}=${value}`).sort());

const DAY_AFTER: Record<Exclude<Mode, 'replace'>, (day: number) => Row[]> = {
  interval: newRows,
  append: (day) => [...oldRows(day), ...newRows(day)],
  watermark: (day) => [...oldRows(day), ...newRows(day)],
  merge: (day) => [...new Map([...oldRows(day), ...newRows(day)].map((row) => [row.id, row])).values()],
};

/** The parts of a table that change as one, each with the states that it goes through, in order. */
export function partsOf(mode: Mode, rows: readonly Row[]): { name: string; state: string; states: string[] }[] {
  if (mode === 'replace') {
    return [{ name: mode, state: spell(rows), states: [DAYS.flatMap(oldRows), ...DAYS.map(newRows)].map(spell) }];
  }
  return DAYS.map((day) => ({
    name: `${mode} ${day}`,
    state: spell(rows.filter((row) => row.day === day)),
    states: [oldRows(day), DAY_AFTER[mode](day)].map(spell),
  }));
}
