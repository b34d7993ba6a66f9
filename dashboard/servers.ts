// What all pages ask of Temporal and Spark. It takes the same few calls for any number of pipelines and of viewers.
import { status } from '@grpc/grpc-js';
import type { Client } from '@temporalio/client';
import { approvalsIn } from '../client/approvals';
import { listOpenRuns } from '../client/open-runs';
import { ProgressReader } from '../client/progress';
import { listSchedules } from '../client/schedule-states';
import { SECOND } from '../graph/time/duration';
import { Cached } from './cached';
import { grpcErrorIn } from './http';
import type { Sources } from './sources';

/** A server that cannot be reached is down. One that is late with its answer, or refuses a call, is not. */
export interface Trouble {
  readonly is: 'down' | 'slow' | 'refusing';
  readonly reason?: string;
}

const [TEMPORAL_MS, SPARK_MS] = [5 * SECOND, 5 * SECOND];
const MOST_SHARED = 100;

export const briefly = <T>(client: Client, ask: (client: Client) => Promise<T>) =>
  client.withDeadline(Date.now() + TEMPORAL_MS, () => ask(client));

export function troubleOfTemporal(error: unknown): Trouble {
  const { code, details: reason = (error as Error).message } = grpcErrorIn(error) ?? {};
  // The server itself answers UNAVAILABLE when its database is busy.
  if (code === status.UNAVAILABLE && /connect|resolution|socket|ECONN/i.test(reason)) return { is: 'down' };
  const isSlow = code === status.DEADLINE_EXCEEDED || code === status.RESOURCE_EXHAUSTED || code === status.CANCELLED;
  return isSlow ? { is: 'slow' } : { is: 'refusing', reason };
}

export class Servers {
  readonly openRuns = new Cached(() => this.listOpenRuns(), SECOND);
  readonly schedules = new Cached(() => briefly(this.sources.client, listSchedules), 10 * SECOND, 30 * SECOND);
  readonly progress = new ProgressReader();
  private readonly spark = new Cached(() => this.probeSpark(), 5 * SECOND, 15 * SECOND);

  private readonly shared = new Map<string, Cached<unknown>>();

  constructor(private readonly sources: Sources) {}

  /** For a query on Spark that a live page would repeat with each refresh. */
  sharing<T>(key: string, load: () => Promise<T>): Promise<T> {
    if (this.shared.size >= MOST_SHARED) this.shared.clear();
    const answer = this.shared.get(key) ?? new Cached(load, 30 * SECOND);
    this.shared.set(key, answer);
    return answer.get() as Promise<T>;
  }

  async troubleOfSpark(): Promise<Trouble | undefined> {
    const { pipelines, platform } = this.sources;
    if (!pipelines.some(({ tables }) => tables.length > 0)) return undefined;
    // Without an address there is no platform.
    const isUp = await Promise.resolve()
      .then(() => platform().engine.isReachable())
      .catch(() => false);
    if (isUp) return this.spark.get();
    this.spark.forget();
    return { is: 'down' };
  }

  /** After an action. */
  forget(): void {
    this.openRuns.forget();
    this.schedules.forget();
  }

  private async listOpenRuns() {
    const listedMs = Date.now();
    const runs = await briefly(this.sources.client, listOpenRuns);
    return { listedMs, runIds: new Set(runs.map(({ runId }) => runId)), approvals: approvalsIn(runs) };
  }

  private async probeSpark(): Promise<Trouble | undefined> {
    const signal = AbortSignal.timeout(SPARK_MS);
    try {
      await this.sources.platform().with({ signal }).engine.schema({ kind: 'sql', text: 'SELECT 1', args: {} });
      return undefined;
    } catch (error) {
      return signal.aborted ? { is: 'slow' } : { is: 'refusing', reason: (error as Error).message };
    }
  }
}
