// An instant is milliseconds since 1970. A wall time is what a clock in the zone shows, counted the same way.
import { IANAZone } from 'luxon';
import { DAY, MINUTE, SECOND } from './duration';

/** A clock change, which skips or repeats the wall times from `from` up to `to`. */
export interface ClockChange {
  readonly at: number;
  readonly from: number;
  readonly to: number;
  readonly repeats: boolean;
}

export class Zone {
  private readonly zone: IANAZone;
  private readonly midnightOffsets = new Map<number, number>();

  constructor(readonly name: string) {
    this.zone = IANAZone.create(name);
    if (!/^[a-z]/i.test(name) || !this.zone.isValid) {
      throw new RangeError(`"${name}" is not a time zone. Write one such as 'America/Chicago'.`);
    }
  }

  offsetAt(instant: number): number {
    // Asking the system is slow, and on nearly every day the answer is the same from start to end.
    const day = Math.floor(instant / DAY);
    const offset = this.offsetOn(day);
    return offset === this.offsetOn(day + 1) ? offset : this.lookUp(instant);
  }

  /** The local date of an instant, as days since 1970. */
  dayOf(instant: number): number {
    return Math.floor((instant + this.offsetAt(instant)) / DAY);
  }

  /** When the clock shows this: never if a change skips it, and twice if one repeats it. */
  instantsOf(wall: number): number[] {
    const offsets = new Set([this.offsetAt(wall - DAY), this.offsetAt(wall + DAY)]);
    return [...offsets].map((offset) => wall - offset).filter((instant) => instant + this.offsetAt(instant) === wall);
  }

  /** When the clock first shows this, or jumps past it. */
  firstInstantOf(wall: number): number {
    return this.instantsOf(wall)[0] ?? this.changeNear(wall)?.at ?? wall;
  }

  /** The clock change within a day of a wall time, if there is one. */
  changeNear(wall: number): ClockChange | undefined {
    let [low, high] = [wall - DAY, wall + DAY];
    const [before, after] = [this.offsetAt(low), this.offsetAt(high)];
    if (before === after) return undefined;
    while (high - low > SECOND) {
      const middle = low + Math.floor((high - low) / 2 / SECOND) * SECOND;
      if (this.offsetAt(middle) === before) low = middle;
      else high = middle;
    }
    return {
      at: high,
      from: high + Math.min(before, after),
      to: high + Math.max(before, after),
      repeats: after < before,
    };
  }

  private offsetOn(day: number): number {
    const offset = this.midnightOffsets.get(day) ?? this.lookUp(day * DAY);
    this.midnightOffsets.set(day, offset);
    return offset;
  }

  private lookUp(instant: number): number {
    return this.name === 'UTC' ? 0 : Math.round(this.zone.offset(instant)) * MINUTE;
  }
}

export function dateOf(day: number): string {
  return new Date(day * DAY).toISOString().slice(0, 10);
}

/** ISO 8601, to the second, with the offset that makes the instant show as this wall time. */
export function formatWall(wall: number, instant: number): string {
  const offset = wall - instant;
  const zone =
    offset === 0 ? 'Z' : `${offset < 0 ? '-' : '+'}${new Date(Math.abs(offset)).toISOString().slice(11, 16)}`;
  return new Date(wall).toISOString().slice(0, 19) + zone;
}
