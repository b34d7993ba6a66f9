// Timing faults, striking with them, and counting them. Only one that meets work under way is struck and counted.
import { readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { type Fault, FAULTS, type Moment, type Servers } from './faults';
import type { ProxiedProcess } from './proxied-stack';

export class Injector {
  readonly tally = { kinds: {}, moments: {}, tables: {} } as Record<
    'kinds' | 'moments' | 'tables',
    Record<string, number>
  >;
  struck = 0;
  private readonly spent = new AbortController();
  /** It fires with the last fault. */
  readonly over = this.spent.signal;

  constructor(
    private readonly servers: Servers,
    private readonly faults: Iterator<Fault, never>,
    private readonly total: number,
  ) {}

  /** Strikes a process again and again, until the faults are spent or the signal fires. With `moments`, once at each. */
  async strike(target: ProxiedProcess, until = this.over, moments?: readonly Moment[]): Promise<void> {
    const over = AbortSignal.any([this.over, until]);
    for (let count = 0; count < (moments?.length ?? Infinity) && !over.aborted; count++) {
      const fault = { ...this.faults.next().value, ...(moments && { moment: moments[count]! }) };
      const held = await awaitMoment(fault, target, over);
      if (!held || this.over.aborted) return held?.release();
      this.count(fault.kind, fault.moment, held.table);
      await FAULTS[fault.kind](this.servers, target, held.release);
    }
  }

  /** For work that has ended early. No commit would ever come for the next fault. */
  stop(): void {
    this.spent.abort();
  }

  /** While users' code runs, this folder has a file that is named after its process. */
  async killChildren(folder: string): Promise<void> {
    while (!this.over.aborted) {
      const [pid] = readdirSync(folder);
      if (pid !== undefined) rmSync(join(folder, pid), { force: true });
      const isKilled = pid !== undefined && kill(Number(pid));
      if (isKilled) this.count('kill a child', 'anywhere');
      // Long enough for some attempts to get through.
      await sleep(isKilled ? 1000 + (this.struck % 8) * 2000 : 50);
    }
  }

  private count(kind: string, moment: string, table?: string): void {
    const { kinds, moments, tables } = this.tally;
    kinds[kind] = (kinds[kind] ?? 0) + 1;
    moments[moment] = (moments[moment] ?? 0) + 1;
    if (table) tables[table] = (tables[table] ?? 0) + 1;
    if (++this.struck === this.total) this.spent.abort();
  }
}

function kill(pid: number): boolean {
  try {
    return process.kill(pid, 'SIGKILL');
  } catch {
    return false;
  }
}

/** Undefined if the signal fires first. */
async function awaitMoment({ moment, luck, table }: Fault, target: ProxiedProcess, over: AbortSignal) {
  while (!over.aborted) {
    try {
      if (moment !== 'anywhere') {
        const held = await target.holdCommit(moment, over);
        if (table === undefined || held.table === table) return held;
        held.release();
        continue;
      }
      await sleep(luck * 3000, null, { signal: over });
      await target.awaitQuery(over);
      await sleep(((luck * 1000) % 1) * 200);
      return { table: undefined, release: () => undefined };
    } catch {
      // That commit has failed, so it waits for the next.
    }
  }
  return undefined;
}
