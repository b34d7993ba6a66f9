// Which open runs may write a path. These claims make nobody wait.
import type { Run } from '../graph/run-input';
import { ALWAYS, spanOf } from '../graph/time/interval';
import type { Claimant } from '../records/claims';
import type { Records } from '../records/records';
import { absolutePath } from '../sparkutils/places/paths';
import { type IsOpen, stillOpen } from './open-runs';

const resourceOf = (path: string) => `path ${absolutePath(path)}`;

export async function claimPath(path: string, { interval }: Run, { workflowId, runId }: Claimant, records: Records) {
  if (!interval) return;
  await records.claims.enqueue({ workflowId, runId, part: '', resource: resourceOf(path), span: spanOf(interval) });
}

/** Claims a path, and returns the open runs of other intervals that have done so. */
export async function othersUsing(
  path: string,
  run: Run,
  current: Claimant & { readonly isOpen: IsOpen },
  records: Records,
): Promise<Claimant[]> {
  if (!run.interval) return [];
  await claimPath(path, run, current, records);
  const all = await records.claims.claimantsOf(resourceOf(path), ALWAYS);
  const alike = await records.claims.claimantsOf(resourceOf(path), spanOf(run.interval));
  const others = all.filter(({ runId }) => !alike.some((each) => each.runId === runId));
  return stillOpen(others.slice(0, 10), records, current.isOpen);
}
