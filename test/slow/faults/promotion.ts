// `headrace promote`, which is run again whenever a fault has ended it, as its user would.
import type { Campaign } from './campaign';

/** Each start stages all that is left, so it would never end under faults that never let up. These reach each of its commits. */
const MOMENTS = ['anywhere', 'after', 'before', 'after', 'before', 'after'] as const;

const LOST_A_SERVER = /Spark|Temporal|lease on/;

export async function promote({ stack, injector, violations }: Campaign, environment: string): Promise<void> {
  const promoter = await stack.addCommand('promote', environment);
  const done = new AbortController();
  const striking = injector.strike(promoter, done.signal, MOMENTS);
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
