import type { Claimant } from '../records/claims';
import type { Records } from '../records/records';

/** Asks Temporal whether a run is still open. */
export type IsOpen = (run: Claimant) => Promise<boolean>;

/** A workflow that was terminated, or that timed out, had no chance to give up its claims. They are dropped here. */
export async function stillOpen<C extends Claimant>(claimants: readonly C[], records: Records, isOpen: IsOpen) {
  const closed = new Set<string>();
  for (const run of new Map(claimants.map((each) => [each.runId, each])).values()) {
    if (await isOpen(run)) continue;
    closed.add(run.runId);
    await records.claims.release(run.runId);
  }
  return claimants.filter(({ runId }) => !closed.has(runId));
}
