import type { RunResult } from '../graph/results';
import type { AlertKind } from '../graph/run-plan';
import type { Duration } from '../graph/time/duration';

export interface AlertEvent {
  readonly on: AlertKind;
  /** What has happened, in words. */
  readonly message: string;
  readonly runId: string;
  /** For a missed deadline, the run so far. */
  readonly result: RunResult;
}

/** It is tried three times, for up to 30 seconds each. If it fails, the run's result stays as it is. */
export type Alert = (event: AlertEvent, signal: AbortSignal) => unknown;

export interface Alerts {
  readonly onFailure?: Alert;
  readonly onSuccess?: Alert;
  /** Sent once if the run is still open so long after it was started. The run goes on. */
  readonly onMissedDeadline?: { readonly after: Duration; readonly alert: Alert };
}

/**
 * An alert that posts its event as JSON, with a `text` for Slack and the like.
 * The address is often a secret, so it reaches no log and no history.
 */
export function webhook(
  url: string,
  { headers = {} }: { readonly headers?: Readonly<Record<string, string>> } = {},
): Alert {
  return async (event, signal) => {
    // Chat tools read these three as markup, and a message can quote users' data.
    const text = event.message.replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('>', '&gt;');
    const request = {
      method: 'POST',
      headers: { 'content-type': 'application/json', ...headers },
      body: JSON.stringify({ text, ...event }),
      signal,
    };
    const response = await fetch(url, request).catch(() => {
      throw new Error('The webhook could not be reached.');
    });
    await response.body?.cancel();
    if (!response.ok) throw new Error(`The webhook answered with status ${response.status}.`);
  };
}

/** @internal */
export function alertFor({ onFailure, onSuccess, onMissedDeadline }: Alerts, on: AlertKind): Alert | undefined {
  return { failure: onFailure, success: onSuccess, 'missed-deadline': onMissedDeadline?.alert }[on];
}
