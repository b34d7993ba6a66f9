// Which child gets which job.
import { totalmem } from 'node:os';
import { Semaphore } from '../../../graph/semaphore';
import type { Called } from '../call';
import { Child, type ChildOptions, type JobOptions, ProcessLost } from './child';
import type { Job } from './protocol';

/** Each job has a warm child to itself until there are so many. After that, jobs that wait share them. */
const WARM = 4;

/** A child takes most of a second to load, and a quick job before may well be over sooner. */
const BEFORE_SPAWNING_MS = 50;

const MAX_IDLE_MS = 300_000;

/** At about 128 MB each, warm children may take a quarter of the machine, and so may those of jobs that run again. */
const MAX_CHILDREN = Math.max(
  WARM,
  Math.floor(Math.min(totalmem(), process.constrainedMemory() || Infinity) / 2 ** 29),
);

export interface RunOptions extends JobOptions {
  readonly memoryMb?: number | undefined;
  /** Called before the job starts again, to stop what its first start has left running elsewhere. */
  readonly beforeRestart?: () => Promise<void>;
}

interface Waiting {
  readonly runId: string;
  readonly since: number;
  readonly start: (child: Child) => void;
  readonly fail: (error: Error) => void;
}

/** A worker's child processes, in which users' code runs. None is started until a job needs it. */
export class Children {
  private readonly all = new Set<Child>();
  private readonly warm = new Set<Child>();
  private readonly queue = new Set<Waiting>();
  private readonly restarts = new Semaphore(MAX_CHILDREN);
  private timer: NodeJS.Timeout | undefined;

  constructor(private readonly options: Pick<ChildOptions, 'project' | 'print'>) {}

  async run(job: Job, options: RunOptions): Promise<Called> {
    if (options.memoryMb !== undefined) return this.runAlone(job, options);
    try {
      return await this.runWarm(job, options);
    } catch (error) {
      if (!(error instanceof ProcessLost)) throw error;
      options.log.endLines();
      // What happened is left out, since it may quote another run's data.
      options.log.say(
        'headrace',
        'Its process has ended, perhaps through another task. It starts again alone, as the same attempt.',
      );
      await options.beforeRestart?.();
      return this.restarts.with(() => this.runAlone(job, options));
    }
  }

  async close(): Promise<void> {
    clearTimeout(this.timer);
    await Promise.all([...this.all].map((child) => child.close()));
  }

  private runWarm(job: Job, options: JobOptions): Promise<Called> {
    const { signal } = options;
    return new Promise((resolve, reject) => {
      signal.throwIfAborted();
      const waiting: Waiting = {
        runId: job.runId,
        since: Date.now(),
        start: (child) => resolve(child.run(job, options)),
        fail: reject,
      };
      signal.addEventListener('abort', () => this.queue.delete(waiting) && reject(signal.reason as Error));
      this.queue.add(waiting);
      this.dispatch();
    });
  }

  private async runAlone(job: Job, options: RunOptions): Promise<Called> {
    options.signal.throwIfAborted();
    let loaded: () => void = () => undefined;
    const child = this.spawn({ memoryMb: options.memoryMb, onChange: () => loaded() });
    try {
      await new Promise<void>((resolve) => {
        loaded = resolve;
        options.signal.addEventListener('abort', () => resolve());
      });
      if (child.failure) throw child.failure;
      return await child.run(job, options);
    } catch (error) {
      throw error instanceof ProcessLost ? error.cause : error;
    } finally {
      await child.close();
    }
  }

  private dispatch(): void {
    this.prune();
    for (const waiting of this.queue) {
      const child = this.childFor(waiting);
      if (!child) break;
      this.queue.delete(waiting);
      waiting.start(child);
    }
    const [next] = this.queue;
    if (!next || this.hasEnough() || [...this.warm].some(({ state }) => state === 'loading')) return;
    const wait = this.usable().length === 0 ? 0 : next.since + BEFORE_SPAWNING_MS - Date.now();
    clearTimeout(this.timer);
    if (wait > 0) this.timer = setTimeout(() => this.dispatch(), wait);
    else this.warm.add(this.spawn({ onChange: () => this.dispatch() }));
  }

  /** A run's steps stay in one child where they can, which has its graph and whatever its modules have opened. */
  private childFor({ runId }: Waiting): Child | undefined {
    const free = [...this.warm].filter(({ isFree }) => isFree).sort((a, b) => a.load - b.load);
    const idle = free.filter(({ load }) => load === 0);
    return idle.find(({ lastRunId }) => lastRunId === runId) ?? idle[0] ?? (this.hasEnough() ? free[0] : undefined);
  }

  private hasEnough(): boolean {
    return this.usable().length >= WARM || this.warm.size >= MAX_CHILDREN;
  }

  /** One that is blocked does not count, or a few endless loops would hold up every other job. */
  private usable(): Child[] {
    return [...this.warm].filter(({ state, isBlocked }) => state === 'ready' && !isBlocked);
  }

  private prune(): void {
    for (const child of this.warm) {
      if (child.failure) {
        // One job fails for each child that cannot load, so that a chance failure does not take them all.
        const [first] = this.queue;
        if (first && this.queue.delete(first)) first.fail(child.failure);
      }
      if (child.failure ?? (child.state === 'ending' && !this.all.has(child))) this.warm.delete(child);
      if (!child.isFree || child.load > 0) continue;
      if (this.usable().length > 1 && Date.now() - child.idleSince > MAX_IDLE_MS) void child.close();
    }
  }

  private spawn(options: Pick<ChildOptions, 'memoryMb' | 'onChange'>): Child {
    const child = new Child({ ...this.options, ...options });
    this.all.add(child);
    void child.ended.then(() => this.all.delete(child));
    return child;
  }
}
