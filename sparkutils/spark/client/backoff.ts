import { setTimeout as sleep } from 'node:timers/promises';
import { hasErrorClass } from '../../errors';
import { UNREACHABLE } from './connection-failure';

/** Brief, because a step that fails is retried by Temporal. */
const DELAYS_MS = [50, 200, 750, 2000];

/** Waits before another try if the error is a dropped connection and tries are left. Otherwise throws the error. */
export async function backOff(error: unknown, failures: number, signal: AbortSignal | undefined): Promise<void> {
  const delay = DELAYS_MS[failures];
  if (delay === undefined || !hasErrorClass(error, UNREACHABLE, 'INVALID_CURSOR.DISCONNECTED')) throw error;
  await sleep(delay, undefined, { signal }).catch(() => signal?.throwIfAborted());
}
