import type { Column } from '../dataset/column';
import type { Dataset } from '../dataset/dataset';
import * as fn from '../dataset/functions';
import { columnOf, columnsWith, extend, freeName, select } from '../dataset/relation';
import type { Merged } from '../dataset/row-types';
import type { Long, NameOf, NamesOfType, Timestamp } from '../plan/value-types';
import { DataError } from '../errors';

export interface Sessions<R, Name> {
  /** Whose sessions they are. */
  readonly by: readonly NameOf<R>[];
  /** When each row happened. It cannot be null. */
  readonly at: NamesOfType<R, Timestamp>;
  /** A new session starts after a pause of strictly more than this. */
  readonly gapMinutes: number;
  /** The column to add. */
  readonly as: Name;
}

/**
 * Numbers each key's sessions in order of time, from 1. It costs one shuffle.
 *
 * @example sessionize(plays, { by: ['user_id'], at: 'played_at', gapMinutes: 20, as: 'session' })
 */
export function sessionize<R, const Name extends string>(
  rows: Dataset<R>,
  { by, at, gapMinutes, as }: Sessions<NoInfer<R>, Name>,
): Dataset<Merged<R, Record<Name, Long>>> {
  if (!(gapMinutes >= 0 && gapMinutes < 1e8)) {
    throw new DataError(`gapMinutes must be a number from 0, not ${gapMinutes}.`);
  }
  const { relation } = rows;
  const time = columnOf(relation, at) as Column<Timestamp>;
  const window = { partitionBy: by.map((name) => columnOf(relation, name)), orderBy: [time] };

  const micros = fn.unix_micros(time);
  const starts = freeName('starts', relation);
  const pause = micros.minus(fn.lag(micros).over(window));
  const marked = extend(relation, [[starts, pause.gt(Math.round(gapMinutes * 60e6)).orElse(true)]]);
  // The window's frame takes in ties, so rows at the same instant share a session whichever of them comes first.
  const session = fn.count_if(columnOf(marked, starts) as Column<boolean>).over(window);
  return rows.derive(select(marked, columnsWith(relation, [[as, session]])));
}
