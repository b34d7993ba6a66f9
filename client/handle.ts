import { CancelledFailure, type Client, TerminatedFailure, WorkflowFailedError } from '@temporalio/client';
import { InvalidRunError } from '../graph/errors';
import type { BackfillReport, RunResult } from '../graph/results';
import { findRun } from './past-runs';
import { resultOf, type RunHandle } from './runs';

/** A run, or with a `BackfillReport` a backfill, that has been started. */
export interface Handle<Result = RunResult> {
  /** As `headrace runs` lists it. */
  readonly id: string;
  /** Waits for its end, and rejects with a `RunError` unless it is done. The signal ends the wait, not the run. */
  result(options?: { readonly signal?: AbortSignal | undefined }): Promise<Result>;
  /** It ends once its running steps have stopped. One that has ended already stays as it is. */
  cancel(): Promise<void>;
}

/** A run or a backfill has ended, and is not done. */
export class RunError extends Error {
  override readonly name = 'RunError';
  readonly id: string;
  readonly status: 'failed' | 'cancelled' | 'terminated';
  /** How far it came. There is none if it was terminated, or ended before it had a plan. */
  readonly result: RunResult | BackfillReport | undefined;

  /** @internal */
  constructor(id: string, status: RunError['status'], reason: string | undefined, result?: RunError['result']) {
    super(status === 'failed' ? `${id} failed: ${reason}` : `${id} was ${status}.`);
    this.id = id;
    this.status = status;
    this.result = result;
  }
}

/** @internal */
export function handleOf<Result extends RunResult | BackfillReport>(client: Client, id: string): Handle<Result> {
  const workflow: RunHandle<Result> = client.workflow.getHandle(id);
  return {
    id,
    async result({ signal } = {}) {
      signal?.throwIfAborted();
      const wait = () => requireDone(workflow);
      return (signal ? client.withAbortSignal(signal, wait) : wait()).catch((error: unknown) => {
        signal?.throwIfAborted();
        throw error;
      });
    },
    async cancel() {
      await workflow.cancel().catch(async (error: unknown) => {
        if ((await findRun(client, id)).status === 'running') throw error;
      });
    },
  };
}

async function requireDone<Result extends RunResult | BackfillReport>(workflow: RunHandle<Result>): Promise<Result> {
  try {
    return await workflow.result();
  } catch (error) {
    if (!(error instanceof WorkflowFailedError)) throw error;
    const { cause } = error;
    const result = await resultOf(workflow).catch((refusal: unknown) => {
      if (refusal instanceof InvalidRunError) throw refusal;
      return undefined;
    });
    const status =
      cause instanceof CancelledFailure ? 'cancelled' : cause instanceof TerminatedFailure ? 'terminated' : 'failed';
    throw new RunError(workflow.workflowId, status, (cause ?? error).message, result);
  }
}
