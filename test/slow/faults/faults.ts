// The faults, and a seeded order for them.
import { setTimeout as sleep } from 'node:timers/promises';
import type { ProxiedProcess, ProxiedStack } from './proxied-stack';

export type Moment = 'anywhere' | 'before' | 'after';

export interface Servers extends Pick<ProxiedStack, 'restart'> {
  readonly crashPostgres?: (() => Promise<void>) | undefined;
}

/** Past the 20 seconds after which Temporal gives an attempt up, and the 15 after which a lease runs out. */
const FREEZE_MS = 26_000;
/** Longer than the client tries to reattach, so that the attempt fails and never learns the outcome. */
const CUT_MS = 5000;

/** Each strikes at once, and resolves when all is running again. `release` lets go what was held to time it. */
export const FAULTS = {
  async 'kill the process'(_, target, release) {
    await target.end('SIGKILL');
    release();
    await target.launch();
  },
  // A commit that was held reaches Spark only after the thaw, when another attempt has long taken over.
  async 'freeze the process'(_, target, release) {
    target.signal('SIGSTOP');
    await sleep(FREEZE_MS);
    target.signal('SIGCONT');
    release();
  },
  'cut off Spark': (_, target) => (target.spark.cut(CUT_MS), sleep(CUT_MS)),
  'cut off Temporal': (_, target, release) => (target.temporal.cut(CUT_MS), release(), sleep(CUT_MS)),
  'kill Spark': (servers, _, release) => servers.restart('spark', release),
  'kill Temporal': (servers, _, release) => servers.restart('temporal', release),
  'crash PostgreSQL': (servers, _, release) => servers.crashPostgres!().then(release),
} satisfies Record<string, (servers: Servers, target: ProxiedProcess, release: () => void) => Promise<unknown>>;

export interface Fault {
  readonly kind: keyof typeof FAULTS;
  readonly moment: Moment;
  /** From 0 to 1: how long to wait. */
  readonly luck: number;
  /** Commits to any other table are let through. */
  readonly table?: string;
}

/** How often each comes. All work stands still while a server starts, so those faults are rarer in a long run. */
export type Mix = Partial<Record<Fault['kind'], number>>;

export const EVEN: Mix = Object.fromEntries(
  Object.keys(FAULTS).flatMap((kind) => (/Postgre/.test(kind) ? [] : [[kind, 1]])),
);

export const LONG_RUN: Mix = {
  'kill the process': 9,
  'freeze the process': 8,
  'cut off Spark': 14,
  'cut off Temporal': 10,
  'kill Spark': 1,
  'kill Temporal': 2,
  'crash PostgreSQL': 3,
};

/** Every fault of the mix at every moment, shuffled, over and over. */
export function* seededFaults(seed: number, mix: Mix): Generator<Fault, never> {
  let state = seed;
  const random = () => (state = (state * 48_271) % 2_147_483_647) / 2_147_483_647;
  const kinds = Object.entries(mix).flatMap(([kind, times]) => Array<Fault['kind']>(times).fill(kind as Fault['kind']));
  const moments = ['anywhere', 'anywhere', 'anywhere', 'before', 'after'] as const;
  const deck = kinds.flatMap((kind) => moments.map((moment) => ({ kind, moment })));
  for (;;) {
    const shuffled = deck
      .map((card) => ({ ...card, place: random(), luck: random() }))
      .sort((a, b) => a.place - b.place);
    yield* shuffled;
  }
}
