import { openRunsOf } from '../../client/past-runs';
import type { Pipeline } from '../../dag/pipeline';
import { describeDecision } from '../../graph/decisions';
import { megabytes, rowCount, seconds } from '../../graph/figures';
import { PROGRESS_QUERY, type RunResult, type StepResult } from '../../graph/results';
import type { RunRecord } from '../../records/runs';
import { shellWord } from '../../sparkutils/errors';
import { badge, html, type Html, link, moment, NotFound, type Page, separated, type State, table } from '../layout';
import { paths } from '../paths';
import type { PageRequest } from '../sources';

export const intervalNameOf = ({ span }: RunRecord, pipeline: Pipeline | undefined) =>
  (span && pipeline?.schedule.grid.nameOf(span)) ?? '';

/** One with no result that Temporal does not list has been terminated. */
export async function stateOfRun(
  { runId, series, result }: RunRecord,
  request: PageRequest,
  known?: ReadonlySet<string>,
): Promise<State> {
  if (result) return result.status;
  const open = known ?? (await request.temporal((client) => openRunsOf(client, series.pipeline)));
  return open?.has(runId) ? 'running' : request.down.temporal ? 'unknown' : 'cancelled';
}

/** Of an open run, what its workflow says so far. That needs a worker. */
export async function resultOf(
  { workflowId, runId, result }: RunRecord,
  request: PageRequest,
): Promise<RunResult | undefined> {
  return (
    result ??
    request.ifAnswered((client) => client.workflow.getHandle(workflowId, runId).query<RunResult>(PROGRESS_QUERY))
  );
}

export async function runPage(request: PageRequest, runId: string): Promise<Page> {
  const run = /^[\w-]+$/.test(runId) ? await request.sources.records.runs.find(runId) : undefined;
  if (!run) throw new NotFound('No such run is on record.');
  const pipeline = request.sources.pipelines.find(({ name }) => name === run.series.pipeline);
  return {
    title: `${run.series.pipeline} ${intervalNameOf(run, pipeline)}`,
    body: html`<p>${badge(await stateOfRun(run, request))} ${link(paths.pipeline(run.series), 'All runs')}</p>
      ${await runDetails(run, request)}`,
  };
}

export async function runDetails(
  run: RunRecord,
  request: PageRequest,
  chosenStep?: string,
  repair?: Html,
): Promise<Html> {
  const result = await resultOf(run, request);
  const { steps = [], checks = [] } = result ?? {};
  const named = (name: string) => (name === chosenStep ? html`<mark>${name}</mark>` : name);
  const stepRows = steps.map((step) => [
    named(step.name),
    badge(step.status),
    html`<span class="whole">${step.ms !== undefined && seconds(step.ms)}</span>`,
    step.kind === 'approval' && step.status === 'running'
      ? html`<code class="command">headrace approve ${shellWord(run.workflowId)} ${shellWord(step.name)}</code>`
      : separated(factsOf(step), html`<br />`),
  ]);
  const checkRows = checks.map(({ step, name, on, status, message }) => [
    named(step),
    badge(status),
    name,
    on,
    message,
  ]);
  return html`<p>
      ${runLink(request, run.workflowId, run.runId)}, started
      ${moment(run.beganMs)}${run.result && `, took ${seconds(run.result.ms)}`}.
    </p>
    ${
      result?.error &&
      html`<h2>Error</h2>
        <pre class="error">${result.error}</pre>`
    }
    ${repair}
    <h2>Steps</h2>
    ${table(['Step', 'State', 'Took', 'Rows and figures'], stepRows, 'Nothing is known of its steps. Its history is in Temporal.')}
    <h2>Checks</h2>
    ${table(['Step', 'Result', 'Check', 'On', 'What it found'], checkRows)}`;
}

export function runLink(request: PageRequest, workflowId: string, runId?: string): Html {
  const href = request.linkToRun(workflowId, runId);
  return href === undefined ? html`Run <code>${workflowId}</code>` : link(href, `Open ${workflowId} in Temporal`);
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
