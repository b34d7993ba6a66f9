import type { Pipeline } from '../../dag/pipeline';
import type { Steps } from '../../dag/step';
import type { Run } from '../../graph/run-input';
import { DataError } from '../../sparkutils';

const MAX_RUNS = 64;

export function codeChanged(step: string): DataError {
  return new DataError(
    `The code of step "${step}" has changed since this run started, or is not pure. Start a new run.`,
  );
}

/** The latest runs' graphs. Without them, a graph of a thousand steps would be built a thousand times. */
export class GraphCache {
  private readonly byRun = new Map<string, Steps>();

  of(pipeline: Pipeline, run: Run, runId: string): Steps {
    const steps = this.byRun.get(runId) ?? pipeline.steps(run);
    if (this.byRun.set(runId, steps).size > MAX_RUNS) this.byRun.delete(this.byRun.keys().next().value ?? '');
    return steps;
  }
}
