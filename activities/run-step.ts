import { findPipeline } from '../dag/pipeline';
import type { Step } from '../dag/steps';
import type { Attempt } from './attempt';
import type { Dependencies } from './dependencies';
import type { Request, StepOutcome } from './messages';
import { read } from './read';
import { codeChanged, Rebuild } from './rebuild';
import { runTask, sense, taskContext } from './task';
import { thisRun } from './this-run';
import { transform } from './transform';
import { forgetIfDropped, publish, stage } from './write';

/** So many runs' graphs are kept, or a graph of a thousand steps would be built a thousand times. */
const CACHED_GRAPHS = 64;

/** The actions that run a pipeline's steps. */
export function createStepRunner({ pipelines, platform: shared, records }: Dependencies) {
  const graphs = new Map<string, ReadonlyMap<string, Step>>();

  function prepare<Kind extends Step['kind']>(
    request: Request<'read' | 'transform' | 'stage' | 'task' | 'sense'>,
    attempt: Attempt,
    ...kinds: Kind[]
  ) {
    const { run, sources } = request;
    const pipeline = findPipeline(pipelines, run.pipeline);
    const graph = graphs.get(thisRun().runId) ?? pipeline.steps(run);
    if (graphs.set(thisRun().runId, graph).size > CACHED_GRAPHS) graphs.delete(graphs.keys().next().value ?? '');

    const step = graph.get(request.step);
    if (!step || !kinds.includes(step.kind as Kind)) throw codeChanged(request.step);
    const { signal, onProgress } = attempt;
    const platform = () =>
      shared().with({ database: run.database, conf: { ...step.spark, ...run.conf }, signal, onProgress });
    return {
      step: step as Step & { kind: Kind },
      platform,
      rebuild: new Rebuild(platform, sources),
      context: () => taskContext(pipeline.contextOf(run), attempt),
    };
  }

  return {
    async read(request: Request<'read'>, attempt: Attempt) {
      const { step, platform } = prepare(request, attempt, 'read');
      return warned(await read(step, platform()), attempt);
    },
    transform(request: Request<'transform'>, attempt: Attempt) {
      const { step, rebuild } = prepare(request, attempt, 'transform');
      return transform(step, rebuild);
    },
    async stage(request: Request<'stage'>, attempt: Attempt) {
      const { step, rebuild, platform } = prepare(request, attempt, 'write');
      await forgetIfDropped(platform().qualify(step.table.name), platform(), records);
      return warned(await stage(step, rebuild, platform()), attempt);
    },
    async publish({ step, staged, run }: Request<'publish'>, { signal }: Attempt): Promise<StepOutcome> {
      const { table, rows } = staged;
      const version = await publish(staged, shared().with({ database: run.database }), records, signal);
      return { handoff: { step, pins: [{ table, version }] }, written: { table, rows, snapshot: version } };
    },
    async task(request: Request<'task'>, attempt: Attempt) {
      const { step, rebuild, context } = prepare(request, attempt, 'task', 'branch', 'fan-out');
      return warned(await runTask(step, rebuild, request.item, context()), attempt);
    },
    sense(request: Request<'sense'>, attempt: Attempt) {
      const { step, platform, context } = prepare(request, attempt, 'sensor');
      return sense(step, { platform, records }, context());
    },
  };
}

function warned<Outcome extends Pick<StepOutcome, 'checks'>>(outcome: Outcome, { log }: Attempt): Outcome {
  for (const check of outcome.checks ?? []) {
    if (check.status === 'warned') log.warn({ check }, `check ${check.name} warns`);
  }
  return outcome;
}
