// For a longer run: HEADRACE_FAULTS=200 npm run test:slow -- seeded. HEADRACE_FAULT_SEED gives another order.
import { isAll } from '../../support/all';
import { playRound, type Round } from './campaign';
import { type Fault, seededFaults } from './faults';
import { MODES } from './modes.config';
import { type ProxiedStack, startProxiedStack } from './proxied-stack';

const FAULT_COUNT = Number(process.env.HEADRACE_FAULTS ?? 6);
const SEED = Number(process.env.HEADRACE_FAULT_SEED ?? 20240101);
const modes = Object.keys(MODES) as (keyof typeof MODES)[];

let stack: ProxiedStack;
beforeAll(async () => {
  stack = await startProxiedStack(require.resolve('./modes.config'));
});

if (isAll) {
  test('with the protection against double commits switched off, a lost reply is caught', async () => {
    const worker = await stack.addWorker({ FORGET_WRITE_IDS: 'yes' });
    // One more than the commits to the quarantine, which are harmless to repeat.
    const faults = Array<Fault>(4).fill({ kind: 'cut off Spark', moment: 'after', luck: 0 });
    const { violations } = await playRound(stack, [worker], ['append'], faults);
    await worker.remove();
    expect(violations.join('\n')).toMatch(/append \d+ was neither old nor new/);
  });
}

test(
  `through ${FAULT_COUNT} faults, a reader sees only whole intervals, and the result is that of an undisturbed run`,
  async () => {
    const workers = [await stack.addWorker(), await stack.addWorker()];
    const calm = await playRound(stack, workers, modes, []);
    expect(calm.violations).toEqual([]);

    const source = seededFaults(SEED);
    const faults = Array.from({ length: FAULT_COUNT }, () => source.next().value);
    const rounds: Round[] = [];
    while (faults.length > 0) {
      const round = await playRound(stack, workers, modes, faults);
      rounds.push(round);
      process.stderr.write(
        `Round ${rounds.length}: ${round.struck.length} faults, ${round.looks} looks by the reader\n`,
      );
      expect(round).toMatchObject({ violations: [], result: calm.result });
    }

    const tally: Record<string, number> = {};
    for (const { kind } of rounds.flatMap(({ struck }) => struck)) tally[kind] = (tally[kind] ?? 0) + 1;
    const looks = rounds.reduce((sum, round) => sum + round.looks, 0);
    process.stderr.write(`${JSON.stringify({ seed: SEED, rounds: rounds.length, looks, ...tally })}\n`);
    expect(looks).toBeGreaterThan(rounds.length);
  },
  600_000 + FAULT_COUNT * 60_000,
);
