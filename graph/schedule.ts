/** When a pipeline is due. A tick runs the interval that closed last before it. */
export interface Schedule {
  readonly every: 'day';
  readonly at: string;
}

/** Due once a day at this time in UTC, for the day before. */
export function daily(at = '00:00'): Schedule {
  if (!/^([01]\d|2[0-3]):[0-5]\d$/.test(at)) throw new RangeError(`daily() takes a time such as '02:00', not '${at}'.`);
  return { every: 'day', at };
}
