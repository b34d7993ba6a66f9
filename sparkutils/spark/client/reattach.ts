import { randomUUID } from 'node:crypto';
import type { MessageInitShape } from '@bufbuild/protobuf';
import { hasErrorClass, SparkError } from '../../errors';
import { backOff } from './backoff';
import { type ExecutePlanResponse, type PlanSchema, SparkConnectService } from './proto/service_pb';
import { type Session, TIDY_UP_MS } from './session';
import { interrupt, type Operation, release, stop } from './stop';

export type PlanMessage = MessageInitShape<typeof PlanSchema>;

export interface OperationOptions {
  readonly signal?: AbortSignal | undefined;
  /** Awaited before an operation is sent, so that there is a record of it even if this process dies. */
  readonly onOperation?: ((operation: Operation) => Promise<void>) | undefined;
}

const rpc = SparkConnectService.method;

/**
 * Runs a plan, and yields each response once, across as many streams as it takes.
 *
 * A stream that ends, even without an error, proves nothing: only `resultComplete` means success. If the caller
 * stops early or the signal fires, the operation is interrupted, because a dropped stream alone leaves it running.
 */
export async function* runOperation(
  session: Session,
  plan: PlanMessage,
  { signal, onOperation }: OperationOptions,
): AsyncGenerator<ExecutePlanResponse> {
  const operationId = randomUUID();
  const requestOptions = [{ requestOption: { case: 'reattachOptions' as const, value: { reattachable: true } } }];
  const tidyUp = (call: (limit: AbortSignal) => Promise<unknown>) =>
    call(AbortSignal.timeout(TIDY_UP_MS)).catch(() => undefined);

  await onOperation?.({ sessionId: session.id, operationId });

  let lastResponseId: string | undefined;
  let sent = false;
  let complete = false;
  let failures = 0;
  try {
    while (!complete) {
      const reattaching = sent;
      sent = true;
      try {
        const responses = reattaching
          ? session.stream(rpc.reattachExecute, { operationId, lastResponseId }, signal)
          : session.stream(rpc.executePlan, { operationId, plan, requestOptions }, signal);
        for await (const response of responses) {
          failures = 0;
          lastResponseId = response.responseId;
          complete = response.responseType.case === 'resultComplete';
          yield response;
          if (complete) break;
          if (response.responseType.case !== 'arrowBatch') continue;
          // The server keeps every batch for a reattach until it is told that we have it.
          const soFar = { case: 'releaseUntil', value: { responseId: lastResponseId } } as const;
          void tidyUp((limit) => session.call(rpc.releaseExecute, { operationId, release: soFar }, limit));
        }
      } catch (error) {
        if (lastResponseId === undefined && hasErrorClass(error, 'INVALID_HANDLE.OPERATION_NOT_FOUND')) sent = false;
        else if (reattaching && hasErrorClass(error, 'INVALID_HANDLE')) throw outcomeUnknown(error);
        else await backOff(error, failures++, signal);
      }
    }
  } finally {
    if (!complete) await tidyUp((limit) => (signal?.aborted ? stop : interrupt)(session, operationId, limit));
    void tidyUp((limit) => release(session, operationId, limit));
  }
}

function outcomeUnknown(cause: unknown): SparkError {
  return new SparkError('Spark restarted or dropped the session during a query, which may or may not have finished.', {
    retryable: true,
    errorClass: 'OUTCOME_UNKNOWN',
    cause,
  });
}
