// A rerun's plan is one payload. What does not fit there stays in the earlier run's history, and is fetched in pages.
import type { DeferredOutputs, RunPlan, StepOutput } from './run-plan';

const PAGE_BYTES = 1_000_000;

/** Takes out the outputs of the steps that have values, which are users' own and can be large. `known` are the earlier run's. */
export function deferOutputs(
  plan: RunPlan,
  earlier: DeferredOutputs['of'],
  known: readonly StepOutput[],
  bytesOf: (output: StepOutput) => number,
): RunPlan {
  if (!plan.reused) return plan;
  const { handoffs } = plan.reused;
  const places = new Map(known.map((output, place) => [output, place]));
  // By whole steps, so that each step's outputs keep their order. A new mark is in no history yet.
  const steps = new Set(handoffs.filter(({ value }) => value !== undefined).map(({ step }) => step));
  for (const output of handoffs) if (!places.has(output)) steps.delete(output.step);

  const pages: number[][] = [];
  let room = 0;
  for (const output of handoffs.filter(({ step }) => steps.has(step))) {
    const bytes = bytesOf(output);
    if (bytes > room) {
      pages.push([]);
      room = PAGE_BYTES;
    }
    pages.at(-1)?.push(places.get(output) as number);
    room -= bytes;
  }
  const kept = handoffs.filter(({ step }) => !steps.has(step));
  return { ...plan, reused: { ...plan.reused, handoffs: kept, deferred: { of: earlier, pages } } };
}
