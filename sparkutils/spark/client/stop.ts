import { setTimeout as sleep } from 'node:timers/promises';
import { hasErrorClass, SparkError } from '../../errors';
import { InterruptRequest_InterruptType, SparkConnectService } from './proto/service_pb';
import type { Session } from './session';

/** One query or command on the server. With these ids, any process can stop it. */
export interface Operation {
  readonly sessionId: string;
  readonly operationId: string;
}

/** In place of an operation's id: all that runs in a session of another program's. */
export const WHOLE_SESSION = '*';

const PAUSE_MS = 100;

const rpc = SparkConnectService.method;

export async function interrupt(session: Session, operationId: string, signal: AbortSignal): Promise<void> {
  const interruptType = InterruptRequest_InterruptType.OPERATION_ID;
  await session.call(rpc.interrupt, { interruptType, interrupt: { case: 'operationId', value: operationId } }, signal);
}

export async function release(session: Session, operationId: string, signal: AbortSignal): Promise<void> {
  await session.call(rpc.releaseExecute, { operationId, release: { case: 'releaseAll', value: {} } }, signal);
}

/**
 * Stops an operation, and returns once it has ended, in whatever way. An interrupt only asks for that. The proof is
 * the end of the operation's stream, which Spark sends after it has cancelled the jobs.
 */
export async function stop(session: Session, operationId: string, signal: AbortSignal): Promise<void> {
  for (;;) {
    try {
      if (operationId === WHOLE_SESSION) {
        await session.call(rpc.releaseSession, {}, signal);
        return;
      }
      await interrupt(session, operationId, signal);
      for await (const { responseType } of session.stream(rpc.reattachExecute, { operationId }, signal)) {
        if (responseType.case === 'resultComplete') return;
      }
    } catch (error) {
      // Its owner, or another who stops it, has taken the stream. Without a pause they would only take turns at that.
      if (hasErrorClass(error, 'INVALID_CURSOR.DISCONNECTED')) {
        await sleep(PAUSE_MS, undefined, { signal }).catch(() => signal.throwIfAborted());
        continue;
      }
      // Any other answer from Spark itself is the operation's own failure, or says that it is gone.
      if (error instanceof SparkError && error.javaClass !== undefined) return;
      throw error;
    }
  }
}
