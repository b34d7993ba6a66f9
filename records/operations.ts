import type { Claimant } from './claims';
import type { Database } from './schema';

interface Operation {
  readonly sessionId: string;
  readonly operationId: string;
}

/** What may still be running on Spark. A query outlives the worker that sent it, and only its ids can stop it. */
export class Operations {
  constructor(private readonly database: Database) {}

  async note({ workflowId, runId }: Claimant, activityId: string, operation: Operation): Promise<void> {
    await this.database
      .insertInto('operations')
      .values({
        workflow_id: workflowId,
        run_id: runId,
        activity_id: activityId,
        session_id: operation.sessionId,
        operation_id: operation.operationId,
      })
      .execute();
  }

  /** Those of one activity's attempts, or of the whole run. */
  of(runId: string, activityId?: string): Promise<Operation[]> {
    const all = this.database
      .selectFrom('operations')
      .select(['session_id as sessionId', 'operation_id as operationId'])
      .where('run_id', '=', runId);
    return (activityId === undefined ? all : all.where('activity_id', '=', activityId)).execute();
  }

  owners(): Promise<Claimant[]> {
    return this.database
      .selectFrom('operations')
      .select(['workflow_id as workflowId', 'run_id as runId'])
      .distinct()
      .execute();
  }

  async forget(runId: string, operations: readonly Operation[]): Promise<void> {
    const ids = operations.map(({ operationId }) => operationId);
    for (let at = 0; at < ids.length; at += 1000) {
      await this.database
        .deleteFrom('operations')
        .where('run_id', '=', runId)
        .where('operation_id', 'in', ids.slice(at, at + 1000))
        .execute();
    }
  }
}
