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
}

const VERSIONS = 'versions';

/**
 * First come, first served queues for intervals, pools and the like.
 *
 * A claim has no term, since it may be held through days of waiting with no process to renew it. It lasts as long as
 * its workflow, and whoever it stands in the way of asks Temporal whether that is still open.
 */
export class Claims {
  constructor(private readonly database: Database) {}

  /** Joins the queue, or keeps its place there, and returns the claims ahead of it. */
  async enqueue({ resource, workflowId, runId, part, span = ALWAYS }: Claim): Promise<Claimant[]> {
    await this.database
      .insertInto('claims')
      .values({ resource, workflow_id: workflowId, run_id: runId, part, start_ms: span.from, end_ms: span.to })
      .onConflict((conflict) => conflict.doNothing())
      .execute();
    const own = this.database
      .selectFrom('claims')
      .select('id')
      .where('resource', '=', resource)
      .where('run_id', '=', runId)
      .where('part', '=', part);
    return this.overlapping(resource, span).where('id', '<', own).execute();
  }

  claimantsOf(resource: string, span: Span): Promise<Claimant[]> {
    return this.overlapping(resource, span).execute();
  }

  /** Keeps upkeep away from each version of each table that has been current since then, while the run is open. */
  async keepVersions(claimant: Claimant, sinceMs: number): Promise<void> {
    await this.enqueue({ ...claimant, resource: VERSIONS, part: '', span: { ...ALWAYS, from: sinceMs } });
  }

  versionKeepers(): Promise<(Claimant & { readonly sinceMs: number })[]> {
    return this.overlapping(VERSIONS, ALWAYS).select('start_ms as sinceMs').execute();
  }

  /** Gives up one part's claims, or all that the run has. */
  async release(runId: string, part?: string): Promise<void> {
    const all = this.database.deleteFrom('claims').where('run_id', '=', runId);
    await (part === undefined ? all : all.where('part', '=', part)).execute();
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
