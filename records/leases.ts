import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Database } from './schema';

export interface HoldOptions {
  /** Ends the wait for the lease. */
  readonly signal?: AbortSignal | undefined;
  /** How long the lease outlives a holder that has died. */
  readonly termMs?: number;
}

/** Named locks that hold across processes, and that expire when their holder stops renewing them. */
export class Leases {
  constructor(private readonly database: Database) {}

  /** Waits for the lease and runs `work` under it. The signal that `work` gets fires if the lease is lost. */
  async hold<T>(
    name: string,
    { signal, termMs = 15_000 }: HoldOptions,
    work: (lost: AbortSignal) => Promise<T>,
  ): Promise<T> {
    const holder = randomUUID();
    while (!(await this.take(name, holder, termMs))) await sleep(25 + Math.random() * 50, undefined, { signal });

    const lost = new AbortController();
    const lose = (cause?: unknown) => {
      lost.abort(new Error(`The lease on ${name} ran out while this process was stalled.`, { cause }));
    };
    const renewal = setInterval(() => {
      this.renew(name, holder, termMs).then((held) => {
        if (!held) lose();
      }, lose);
    }, termMs / 3);
    try {
      return await work(lost.signal);
    } finally {
      clearInterval(renewal);
      await this.database.deleteFrom('leases').where('name', '=', name).where('holder', '=', holder).execute();
    }
  }

  private async take(name: string, holder: string, termMs: number): Promise<boolean> {
    const term = { holder, expires_at: Date.now() + termMs };
    const { numInsertedOrUpdatedRows } = await this.database
      .insertInto('leases')
      .values({ name, ...term })
      .onConflict((conflict) => conflict.column('name').doUpdateSet(term).where('leases.expires_at', '<', Date.now()))
      .executeTakeFirst();
    return numInsertedOrUpdatedRows === 1n;
  }

  private async renew(name: string, holder: string, termMs: number): Promise<boolean> {
    const { numUpdatedRows } = await this.database
      .updateTable('leases')
      .set({ expires_at: Date.now() + termMs })
      .where('name', '=', name)
      .where('holder', '=', holder)
      .executeTakeFirst();
    return numUpdatedRows === 1n;
  }
}
