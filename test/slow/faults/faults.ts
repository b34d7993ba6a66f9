// The faults, and a seeded order for them.
import { setTimeout as sleep } from 'node:timers/promises';
import type { ProxiedStack, ProxiedWorker } from './proxied-stack';

export type Moment = 'anywhere' | 'before' | 'after';

/** Past the 20 seconds after which Temporal gives an attempt up, and the 15 after which a lease runs out. */
const FREEZE_MS = 26_000;
/** Longer than the client tries to reattach, so that the attempt fails and never learns the outcome. */
const CUT_MS = 5000;

/** Each strikes at once, and resolves when all is running again. `release` lets go what was held to time it. */
export const FAULTS = {
  async 'kill the worker'(_, worker, release) {
    await worker.end('SIGKILL');
    release();
    await worker.launch();
  },
  // A commit that was held reaches Spark only after the thaw, when another attempt has long taken over.
  async 'freeze the worker'(_, worker, release) {
    worker.signal('SIGSTOP');
    await sleep(FREEZE_MS);
    worker.signal('SIGCONT');
    release();
  },
  'kill Spark': (stack, _, release) => stack.kill('spark').then(release).then(stack.revive),
  'kill Temporal': (stack, _, release) => stack.kill('temporal').then(release).then(stack.revive),
  'cut off Spark': (_, worker) => (worker.spark.cut(CUT_MS), sleep(CUT_MS)),
  'cut off Temporal': (_, worker, release) => (worker.temporal.cut(CUT_MS), release(), sleep(CUT_MS)),
} satisfies Record<string, (stack: ProxiedStack, worker: ProxiedWorker, release: () => void) => Promise<unknown>>;

export interface Fault {
  readonly kind: keyof typeof FAULTS;
  readonly moment: Moment;
  /** From 0 to 1: which worker, and how long to wait. */
  readonly luck: number;
}

/** Every fault at every moment, shuffled, over and over. */
export function* seededFaults(seed: number): Generator<Fault, never> {
  let state = seed;
  const random = () => (state = (state * 48_271) % 2_147_483_647) / 2_147_483_647;
  const kinds = Object.keys(FAULTS) as Fault['kind'][];
  const deck = kinds.flatMap((kind) => (['anywhere', 'before', 'after'] as const).map((moment) => ({ kind, moment })));
  for (;;) {
    const shuffled = deck
      .map((card) => ({ ...card, place: random(), luck: random() }))
      .sort((a, b) => a.place - b.place);
    yield* shuffled;
  }
}
