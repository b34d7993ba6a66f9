import { CancellationScope, condition } from '@temporalio/workflow';

interface Entry {
  readonly priority: number;
  readonly admit: () => void;
}

/**
 * Lets one run's steps ask for a pool's slots, the highest priority first. A step that was let through may still be waiting
 * behind other runs, so it never keeps out one of a higher priority. The records hold the pool's limit.
 */
export class PriorityQueue {
  private readonly admitted = new Set<Entry>();
  private readonly waiting: Entry[] = [];

  constructor(private readonly slots: number) {}

  async with<T>(work: () => Promise<T>, priority = 0): Promise<T> {
    const own = await new Promise<Entry>((resolve) => {
      const entry: Entry = { priority, admit: () => resolve(entry) };
      this.waiting.splice(this.waiting.findLastIndex((other) => other.priority >= priority) + 1, 0, entry);
      void this.admitWhatFits();
    });
    try {
      return await work();
    } finally {
      this.admitted.delete(own);
      void this.admitWhatFits();
    }
  }

  private async admitWhatFits(): Promise<void> {
    // Temporal tests a condition again once nothing else can go on, by when all the steps that are ready now have come.
    let tests = 0;
    await CancellationScope.nonCancellable(() => condition(() => ++tests > 1));
    for (let next = this.waiting[0]; next && this.fits(next); next = this.waiting[0]) {
      this.waiting.shift();
      this.admitted.add(next);
      next.admit();
    }
  }

  private fits({ priority }: Entry): boolean {
    return [...this.admitted].filter((other) => other.priority >= priority).length < this.slots;
  }
}
