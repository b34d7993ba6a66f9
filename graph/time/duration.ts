const UNITS = { ms: 1, second: 1000, minute: 60_000, hour: 3_600_000, day: 86_400_000 };

/** Such as `'30 seconds'`, `'1 hour'` or `'250 ms'`. */
export type Duration = `${number} ${keyof typeof UNITS | 'seconds' | 'minutes' | 'hours' | 'days'}`;

export const { second: SECOND, minute: MINUTE, hour: HOUR, day: DAY } = UNITS;

export function milliseconds(duration: Duration): number {
  const [, count, unit] = /^(\d+(?:\.\d+)?) (ms|second|minute|hour|day)s?$/.exec(duration) ?? [];
  const ms = Math.round(Number(count) * UNITS[unit as keyof typeof UNITS]);
  if (ms >= 1 && ms <= 3660 * DAY) return ms;
  throw new RangeError(
    `${JSON.stringify(duration)} is not a duration. Write one from '1 ms' to '3660 days', such as '30 seconds'.`,
  );
}

/** In the largest unit that says it exactly. */
export function showDuration(ms: number): string {
  const [unit, size] = Object.entries(UNITS).findLast(([, each]) => ms % each === 0) ?? ['ms', 1];
  return `${ms / size} ${unit}${ms === size || size === 1 ? '' : 's'}`;
}
