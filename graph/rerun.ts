import { consultedBy } from './footprint';
import { InvalidRunError } from './invalid-run';
import type { Handoff, Pin, RunPlan } from './run-plan';

/** What a closed run planned and finished. */
export interface PastRun {
  readonly plan: RunPlan;
  readonly finished: readonly Handoff[];
  /** Steps that ended well and left no result of their own. */
  readonly settled: readonly string[];
  readonly triggers: readonly Pin[] | undefined;
  readonly beganMs: number;
}

/**
 * A fresh plan that takes over an earlier run's finished tasks and published writes: those that do not come after
 * the step `from`, nor after any that did not finish. Reads and transforms always run again, so that fixed data or
 * code takes effect.
 */
export function planRerun(
  fresh: RunPlan,
  { plan: earlier, finished, settled, triggers, beganMs }: PastRun,
  from: string | undefined,
): RunPlan {
  if (from !== undefined && !fresh.steps.some(({ name }) => name === from)) {
    throw new InvalidRunError(
      `${fresh.run.pipeline} has no step "${from}". It has: ${fresh.steps.map(({ name }) => name).join(', ')}.`,
    );
  }
  const known = [...(earlier.reused?.handoffs ?? []), ...finished];
  const kinds = new Map(earlier.steps.map(({ name, kind }) => [name, kind]));
  const redone = new Set<string>();
  const handoffs: Handoff[] = [];

  for (const { name, kind, after } of fresh.steps) {
    const own = known.filter(({ step }) => step === name);
    const disturbed = name === from || kinds.get(name) !== kind || after.some(({ step }) => redone.has(step));
    if (disturbed || !(settled.includes(name) || own.some(({ item }) => item === undefined))) redone.add(name);
    // A fan-out that failed in part keeps the items that did finish.
    if (!disturbed && kind !== 'read' && kind !== 'transform') handoffs.push(...own);
  }

  // What is kept was made from the old input by the old code, and the interval's record must not hide that.
  const origins = new Set(handoffs.map(({ step }) => step).filter((step) => kinds.get(step) !== 'sensor'));
  if (origins.size === 0) return { ...fresh, reused: { handoffs, read: [] } };
  for (const { name, uses } of earlier.steps.toReversed()) {
    if (origins.has(name)) for (const source of uses) origins.add(source);
  }
  const sources = finished.filter(({ step }) => origins.has(step));
  const read = sources.flatMap(({ step, pins = [] }) => (kinds.get(step) === 'read' ? pins : []));
  return {
    ...fresh,
    fingerprint: earlier.fingerprint,
    reused: {
      handoffs,
      read: [...(earlier.reused?.read ?? []), ...read],
      consulted: consultedBy(sources, earlier.reused?.consulted),
      triggers: earlier.reused?.triggers ?? triggers,
      sinceMs: earlier.reused?.sinceMs ?? beganMs,
    },
  };
}
