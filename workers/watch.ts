// What goes wrong when nothing runs, and so has no run to report it: a table that goes late, and a slot that lags.
import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from 'pino';
import type { Pipeline } from '../dag/pipeline';
import { HOUR, MINUTE, SECOND } from '../graph/time/duration';
import { anySignal } from '../sparkutils/signals';
import { describeLateness, dueForLook, freshnessOf, lookAt } from '../state/freshness';
import type { Services } from '../state/services';
import { lookAtSlots, troubleWith } from '../state/slots';

/** The pause between rounds, and how long a round may go on starting looks at tables. */
const [PAUSE_MS, ROUND_MS] = [15 * SECOND, 5 * SECOND];

/** Until the signal fires, it keeps both on record, and warns of each trouble every hour. */
export async function watch(
  pipelines: readonly Pipeline[],
  services: Services,
  logger: Logger,
  signal: AbortSignal,
): Promise<void> {
  const { platform, records, database } = services;
  const warnedMs = new Map<string, number>();
  const warn = (key: string, fields: object, message: string) => {
    if (signal.aborted || Date.now() - (warnedMs.get(key) ?? 0) < HOUR) return;
    warnedMs.set(key, Date.now());
    logger.warn(fields, message);
  };
  const tables = async () => {
    const until = Date.now() + ROUND_MS;
    for (const each of dueForLook(await freshnessOf(pipelines, database, records))) {
      if (Date.now() > until || signal.aborted) break;
      const spark = () => platform().with({ signal: anySignal(signal, AbortSignal.timeout(MINUTE)) });
      await lookAt(each, spark, records);
    }
    for (const each of await freshnessOf(pipelines, database, records)) {
      if (!each.isLate) warnedMs.delete(each.name);
      else if (each.look) warn(each.name, { table: each.name }, describeLateness(each));
    }
  };
  const slots = async () => {
    for (const slot of await lookAtSlots(pipelines, services, { signal, sinceMs: Date.now() - MINUTE })) {
      const [key, trouble] = [`${slot.url} ${slot.name}`, troubleWith(slot)];
      if (trouble === undefined) warnedMs.delete(key);
      else warn(key, { slot: slot.name }, trouble);
    }
  };
  do {
    await tables().catch((err: unknown) => warn(' tables', { err }, "the tables' freshness is unknown"));
    await slots().catch((err: unknown) => warn(' slots', { err }, "the slots' lag is unknown"));
  } while (await sleep(PAUSE_MS, true, { signal }).catch(() => false));
}
