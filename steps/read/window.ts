import { milliseconds } from '../../graph/time/duration';
import { type Interval, spanOf } from '../../graph/time/interval';
import type { Schedule } from '../../graph/time/schedule';
import type { Table } from '../../sparkutils';
import { requireWatermarkable, type Watermark } from '../../sparkutils/sources/table/watermark';
import type { RunContext } from '../../dag/context';
import { DefinitionError } from '../../dag/definition-error';
import { requireWhole } from '../../dag/step-options';
import type { ReadOptions } from '../../dag/step-types';

export type Window = NonNullable<ReadOptions<Table<Record<string, unknown>>>['window']>;

/** What a read step takes of a table that is partitioned by time. With no interval, it is the whole table. */
export function intervalOf(
  step: string,
  window: Window,
  run: RunContext<unknown>,
  { grid }: Schedule,
): Interval | undefined {
  if (typeof window !== 'object') return window === 'all' ? undefined : run.interval;
  if ('watermark' in window) return undefined;
  const lookback = requireWhole(`The lookback of step "${step}"`, window.lookback, 10_000);
  return grid.intervalOf(grid.lookBack(spanOf(run.interval), lookback));
}

export function watermarkOf(
  step: string,
  window: Window,
  tables: Iterable<Pick<Table, 'name' | 'fields'>>,
): Watermark | undefined {
  if (typeof window !== 'object' || !('watermark' in window)) return undefined;
  const { watermark: column, overlap = 0 } = window;
  for (const table of tables) {
    const { isTime } = requireWatermarkable(table, column);
    const fits = isTime ? typeof overlap === 'string' : Number.isSafeInteger(overlap) && Number(overlap) > 0;
    if (overlap === 0 || fits) continue;
    throw new DefinitionError(
      `The overlap of step "${step}" must be ${isTime ? "a duration such as '1 hour'" : 'a whole number from 0'}, like "${column}".`,
    );
  }
  return { column, overlap: typeof overlap === 'string' ? milliseconds(overlap) : overlap };
}
