// `headrace promote`, which is run again whenever a fault has ended it, as its user would.
import type { Campaign } from './campaign';

/** It starts from the top each time, so it would never end under faults that never let up. */
const MOST_FAULTS = 3;

const LOST_A_SERVER = /Spark|Temporal|lease on/;

export async function promote({ stack, injector, violations }: Campaign, environment: string): Promise<void> {
  const promoter = await stack.addCommand('promote', environment);
  const done = new AbortController();
  const striking = injector.strike(promoter, done.signal, MOST_FAULTS);
  for (let tries = 1; ; tries++) {
    const { code, stderr } = await promoter.run();
    if (code === 0) break;
    if ((code !== null && !LOST_A_SERVER.test(stderr)) || tries === 50) {
      violations.add(`A promotion failed: ${stderr}`);
      break;
    }
  }
  done.abort();
  await striking;
  await promoter.remove();
}
