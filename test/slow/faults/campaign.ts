// Work of several kinds beside `maintain`, with faults striking and a reader watching.
import { setTimeout as sleep } from 'node:timers/promises';
import { SparkError } from 'headrace';
import { startRun } from '../../../client/runs';
import { TASK_QUEUE } from '../../../graph/run-plan';
import type { Injector } from './injector';
import type { ProxiedProcess, ProxiedStack } from './proxied-stack';

export interface Workload {
  /** Goes on until the faults are spent, and then finishes what it has begun. */
  play(): Promise<unknown>;
  /** One look by a reader, at any moment. */
  look(): Promise<unknown>;
  /** At the end. It returns figures of what was done. */
  verify(): Promise<object>;
}

/** Between two looks of the reader. On Delta, one takes several times as long. */
const LONGEST_REST_MS = { iceberg: 6000, delta: 30_000 };

export class Campaign {
  /** All that went wrong, in words. */
  readonly violations = new Set<string>();

  constructor(
    readonly stack: ProxiedStack,
    readonly injector: Injector,
  ) {}

  run = async (pipeline: string, input = {}): Promise<void> => {
    const start = () => startRun(this.stack.client, { pipeline, intervalName: null }, input, TASK_QUEUE);
    for (const failure of await awaitEnd(await this.stack.whileUp(start))) {
      this.violations.add(`${pipeline}: ${failure}`);
    }
  };

  async play(workers: readonly ProxiedProcess[], workloads: readonly Workload[]) {
    const done = new AbortController();
    const played = Promise.all(workloads.map((each) => each.play())).finally(() => this.injector.stop());
    const work = [played, ...workers.map((worker) => this.injector.strike(worker))];
    const [looks, upkeeps] = await Promise.all([
      this.watch(workloads, done.signal),
      this.maintain(),
      Promise.all(work).finally(() => done.abort()),
    ]);
    for (const words of this.stack.deaths) this.violations.add(`A worker has died: ${words}`);
    const figures = { looks, upkeeps };
    for (const workload of workloads) Object.assign(figures, await workload.verify());
    return figures;
  }

  private async maintain(): Promise<number> {
    const { over } = this.injector;
    for (let runs = 1; ; runs++) {
      await this.run('maintain', { date: 20240101 });
      await sleep(60_000, null, { signal: over }).catch(() => undefined);
      if (over.aborted) return runs;
    }
  }

  private async watch(workloads: readonly Workload[], done: AbortSignal): Promise<number> {
    let looks = 0;
    while (!done.aborted) {
      const began = Date.now();
      try {
        for (const workload of workloads) await workload.look();
        looks++;
      } catch (error) {
        // The reader's own Spark is the one that is killed.
        const lostSpark =
          error instanceof SparkError &&
          /UNREACHABLE|SILENT|OUTCOME_UNKNOWN|INVALID_HANDLE|^$/.test(error.errorClass ?? error.javaClass ?? '');
        if (!lostSpark) this.violations.add(`The reader failed: ${String(error)}`);
      }
      // It leaves the cores to the writers for most of the time.
      await sleep(Math.min(LONGEST_REST_MS[this.stack.store], 2 * (Date.now() - began)));
    }
    return looks;
  }
}

/** How a run, or each run of a backfill, has failed. It asks again and again, since the server may be killed under a long poll. */
export async function awaitEnd(handle): Promise<string[]> {
  for (; ; await sleep(1000)) {
    const status = (await handle.describe().catch(() => undefined))?.status.name ?? 'RUNNING';
    if (status === 'COMPLETED') return [];
    if (status === 'RUNNING') continue;
    const failure = await handle.result().catch((error: Error) => error.cause);
    // Temporal was killed in between.
    if (!failure?.failure) continue;
    return failure.details?.[0]?.failures?.map((each: object) => JSON.stringify(each)) ?? [`${status}: ${failure}`];
  }
}
