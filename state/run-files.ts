import { MINUTE } from '../graph/time/duration';
import { OpenedFiles } from '../sparkutils/sources/files/opened-files';
import type { Engine } from '../sparkutils/spark/engine';

/** A run may wait for days, be terminated, or end on another worker. */
const IDLE_MS = 5 * MINUTE;

interface Kept {
  readonly files: Promise<OpenedFiles>;
  users: number;
  idle?: NodeJS.Timeout;
}

/** The files that each run has opened on this worker, so that only the first of its steps has to tidy them. */
export class RunFiles {
  private readonly byRun = new Map<string, Kept>();

  async use<T>(runId: string, engine: Engine, work: (files: OpenedFiles) => Promise<T>): Promise<T> {
    const kept = this.byRun.get(runId) ?? { files: OpenedFiles.for(engine), users: 0 };
    this.byRun.set(runId, kept);
    clearTimeout(kept.idle);
    kept.users++;
    try {
      const files = await kept.files.catch(async (error: unknown) => {
        await this.remove(runId, kept);
        throw error;
      });
      return await work(files);
    } finally {
      if (--kept.users === 0) kept.idle = setTimeout(() => void this.remove(runId, kept), IDLE_MS).unref();
    }
  }

  /** An attempt that the run has given up may still be using them. They then go once they are idle. */
  async release(runId: string): Promise<void> {
    const kept = this.byRun.get(runId);
    if (kept?.users === 0) await this.remove(runId, kept);
  }

  async close(): Promise<void> {
    await Promise.all([...this.byRun].map(([runId, kept]) => this.remove(runId, kept)));
  }

  private async remove(runId: string, kept: Kept): Promise<void> {
    if (this.byRun.get(runId) === kept) this.byRun.delete(runId);
    clearTimeout(kept.idle);
    await (await kept.files.catch(() => undefined))?.close();
  }
}
