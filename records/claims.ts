import { ALWAYS, type Span } from '../graph/time/interval';
import type { Database } from './schema';

export interface Claimant {
  readonly workflowId: string;
  readonly runId: string;
}

export interface Claim extends Claimant {
  readonly resource: string;
  readonly part: string;
  /** Claims on one resource stand in each other's way only where their spans overlap. With none, they always do. */
  readonly span?: Span | undefined;
  /** Counts only in `enqueueByPriority`, where the higher goes first. */
  readonly priority?: number | undefined;
}

const VERSIONS = 'versions';

/** Above any priority. */
const INSIDE = 2 ** 31 - 1;

/**
 * First come, first served queues for intervals, pools and the like.
 *
 * A claim has no term, since it may be held through days of waiting with no process to renew it. It lasts as long as
 * its workflow, and whoever it stands in the way of asks Temporal whether that is still open.
 */
export class Claims {
  constructor(private readonly database: Database) {}

  /** Joins the queue, or keeps its place there, and returns the claims ahead of it. */
  async enqueue(claim: Claim): Promise<Claimant[]> {
    const { resource, runId, part, span = ALWAYS } = claim;
    await this.insert(claim);
    const own = this.database
      .selectFrom('claims')
      .select('id')
      .where('resource', '=', resource)
      .where('run_id', '=', runId)
      .where('part', '=', part);
    return this.overlapping(resource, span).where('id', '<', own).execute();
  }

  /**
   * The same, but the claim waits outside the queue, in order of priority, until there is room for it. Only the queue says
   * who holds, and nobody overtakes there, so a race can upset the order and never the capacity.
   */
  async enqueueByPriority(claim: Claim, capacity: number): Promise<Claimant[]> {
    const { resource, runId, part } = claim;
    const outside = `waiting for ${resource}`;
    await this.insert({ ...claim, resource: outside });
    const rows = await this.database
      .selectFrom('claims')
      .select(['resource', 'part', 'workflow_id as workflowId', 'run_id as runId'])
      .where('resource', 'in', [resource, outside])
      .orderBy(
        (by) => by.case().when('resource', '=', outside).then(by.ref('priority')).else(by.lit(INSIDE)).end(),
        'desc',
      )
      .orderBy('id')
      .execute();

    // One that is just joining is in both places, and counts where it stands first.
    const line = [...new Map(rows.map((row) => [`${row.runId} ${row.part}`, row])).values()];
    const place = line.findIndex((row) => row.runId === runId && row.part === part);
    if (place >= capacity) return line.slice(0, place);
    const ahead = await this.enqueue(claim);
    await this.database
      .deleteFrom('claims')
      .where((where) => where.and({ resource: outside, run_id: runId, part }))
      .execute();
    return ahead;
  }

  claimantsOf(resource: string, span: Span): Promise<Claimant[]> {
    return this.overlapping(resource, span).execute();
  }

  /** Keeps upkeep away from each version of each table that has been current since then, while the run is open. */
  async keepVersions({ workflowId, runId }: Claimant, sinceMs: number): Promise<void> {
    await this.enqueue({ workflowId, runId, resource: VERSIONS, part: '', span: { ...ALWAYS, from: sinceMs } });
  }

  versionKeepers(): Promise<(Claimant & { readonly sinceMs: number })[]> {
    return this.overlapping(VERSIONS, ALWAYS).select('start_ms as sinceMs').execute();
  }

  /** Gives up one part's claims, or all that the run has. */
  async release(runId: string, part?: string): Promise<void> {
    const all = this.database.deleteFrom('claims').where('run_id', '=', runId);
    await (part === undefined ? all : all.where('part', '=', part)).execute();
  }

  private async insert({ resource, workflowId, runId, part, span = ALWAYS, priority = 0 }: Claim): Promise<void> {
    await this.database
      .insertInto('claims')
      .values({
        resource,
        workflow_id: workflowId,
        run_id: runId,
        part,
        start_ms: span.from,
        end_ms: span.to,
        priority,
      })
      .onConflict((conflict) => conflict.doNothing())
      .execute();
  }

  private overlapping(resource: string, { from, to }: Span) {
    return this.database
      .selectFrom('claims')
      .select(['workflow_id as workflowId', 'run_id as runId'])
      .where('resource', '=', resource)
      .where('start_ms', '<', to)
      .where('end_ms', '>', from)
      .orderBy('id');
  }
}
