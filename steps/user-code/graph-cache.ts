import type { Pipeline } from '../../dag/pipeline';
import type { Step } from '../../dag/step';
import type { Run } from '../../graph/run-plan';
import { DataError } from '../../sparkutils';

const MAX_RUNS = 64;

export function codeChanged(step: string): DataError {
  return new DataError(
    `The code of step "${step}" has changed since this run started, or is not pure. Start a new run.`,
  );
}

/** The latest runs' graphs. Without them, a graph of a thousand steps would be built a thousand times. */
export class Graphs {
  private readonly byRun = new Map<string, ReadonlyMap<string, Step>>();

  find<Kind extends Step['kind']>(
    pipeline: Pipeline,
    { run, runId, step: name }: { readonly run: Run; readonly runId: string; readonly step: string },
    kinds: readonly Kind[],
  ): { step: Step & { kind: Kind }; steps: ReadonlyMap<string, Step> } {
    const steps = this.byRun.get(runId) ?? pipeline.steps(run);
    if (this.byRun.set(runId, steps).size > MAX_RUNS) this.byRun.delete(this.byRun.keys().next().value ?? '');
    const step = steps.get(name);
    if (!step || !kinds.includes(step.kind as Kind)) throw codeChanged(name);
    return { step: step as Step & { kind: Kind }, steps };
  }
}
