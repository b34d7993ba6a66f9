import { InvalidRunError } from './invalid-run';
import type { Handoff, RunPlan } from './run-plan';

/**
 * A fresh plan that takes over an earlier run's finished tasks and published writes: those that do not come after
 * the step `from`, nor after any that did not finish. Reads and transforms always run again, so that fixed data or
 * code takes effect.
 */
export function planRerun(
  fresh: RunPlan,
  earlier: RunPlan,
  finished: readonly Handoff[],
  settled: readonly string[],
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
  if (handoffs.length === 0) return fresh;

  // What is kept was made from the old input by the old code, and the interval's record must not hide that.
  const read = known.flatMap(({ step, pins = [] }) => (kinds.get(step) === 'read' ? pins : []));
  const keepsWrite = handoffs.some(({ step }) => kinds.get(step) === 'write');
  return {
    ...fresh,
    fingerprint: keepsWrite ? earlier.fingerprint : fresh.fingerprint,
    reused: { handoffs, read: [...(earlier.reused?.read ?? []), ...read] },
  };
}
