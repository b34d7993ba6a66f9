// A run's steps: their graph, and a row for each with its place on the timeline.
import type { OpenAttempt } from '../../client/progress';
import type { Pipeline, Scope } from '../../dag/pipeline';
import type { Step } from '../../dag/step';
import { describeDecision } from '../../graph/decisions';
import { megabytes, rowCount } from '../../graph/figures';
import type { StepResult } from '../../graph/results';
import { paramsOf } from '../../state/interval-states';
import { badge, html, type Html, link, quiet, section, separated, table, took } from '../layout';
import { stepsDiagram } from '../pictures/steps';
import { timelineBar } from '../pictures/timeline';
import type { PageRequest } from '../request';
import type { RunView } from '../run-view';

/** Parameters that the records leave out, or that the code no longer takes, may keep the graph from being built. */
export function stepsFor(pipeline: Pipeline, run: Scope): Step[] {
  try {
    return [...pipeline.steps(run).values()];
  } catch {
    return pipeline.sampleSteps();
  }
}

/** As the code has them now. */
export function stepsOfRun({ pipeline: name, record, result }: RunView, { sources }: PageRequest): Step[] {
  const pipeline = sources.pipelines.find((each) => each.name === name);
  return pipeline && record && result
    ? stepsFor(pipeline, { interval: result.interval, params: paramsOf(record.series) })
    : [];
}

/** The same page, with this step's log. */
export function withStep({ visit }: PageRequest, step: string, more: Record<string, string> = {}): string {
  const kept = [...visit.url.searchParams].filter(([name]) => name === 'database' || name === 'variant');
  return `?${new URLSearchParams({ ...Object.fromEntries(kept), step, ...more }).toString()}#log`;
}

export function stepsSection(view: RunView, request: PageRequest): Html {
  const { result, attempts, state, beganMs } = view;
  if (!result) {
    return section(
      'Steps',
      quiet(state === 'running' ? 'No worker has told of its steps yet.' : 'Nothing is known of its steps.'),
    );
  }
  const chosen = request.query('step');
  const hrefOf = (step: string) => (request.may('viewer') ? withStep(request, step) : undefined);
  // A workflow's clock stands still between its events.
  const runMs = state === 'running' ? Math.max(result.ms, Date.now() - beganMs) : result.ms;
  const rows = result.steps.map((step) => [
    link(hrefOf(step.name), step.name === chosen ? html`<mark>${step.name}</mark>` : step.name),
    badge(step.status),
    took(step.status === 'running' && step.afterMs !== undefined ? Math.max(0, runMs - step.afterMs) : step.ms),
    timelineBar(step, runMs),
    separated(
      [...factsOf(step), ...attempts.filter(({ activity }) => activity === step.name).flatMap(aboutAttempt)],
      html`<br />`,
    ),
  ]);

  const [steps, states] = [stepsOfRun(view, request), new Map(result.steps.map(({ name, status }) => [name, status]))];
  const isAsItRan = steps.length === states.size && steps.every(({ name }) => states.has(name));
  const look = (step: string) => ({ state: states.get(step), href: hrefOf(step), isChosen: step === chosen });
  const waits = attempts
    .filter(({ activity }) => !states.has(activity) && /^(admit|claim)$/.test(activity))
    .flatMap(aboutAttempt);
  return section('Steps', [
    waits.map(quiet),
    steps.length > 0 &&
      (isAsItRan
        ? stepsDiagram(view.pipeline, steps, look)
        : quiet('The pipeline has other steps now, so this run has no graph.')),
    table(['Step', 'State', 'Took', 'Timeline', 'Rows and figures'], rows),
  ]);
}

function aboutAttempt({ attempt, waiting, lastError, progress }: OpenAttempt): string[] {
  if (waiting) return [lastError ?? 'waiting'];
  return [
    ...(attempt > 1 ? [`attempt ${attempt}, after: ${lastError}`] : []),
    ...(progress?.tasks ? [`${progress.tasksDone} of ${progress.tasks} tasks on Spark`] : []),
  ];
}

function factsOf({ read = [], written, spark, metrics = {}, warning, decision }: StepResult): string[] {
  return [
    ...(decision ? [describeDecision(decision)] : []),
    ...read.map(({ table: name, rows }) => `read ${rowCount(rows)} of ${name}`),
    ...(written ? [`wrote ${rowCount(written.rows)} to ${written.table}`] : []),
    ...Object.entries(metrics).map(([name, value]) => `${name} = ${value}`),
    ...(spark?.peakMemoryBytes
      ? [`Spark: at most ${megabytes(spark.peakMemoryBytes)} in a task, ${megabytes(spark.spilledBytes)} spilled`]
      : []),
    ...(warning === undefined ? [] : [`Slow: ${warning}`]),
  ];
}
