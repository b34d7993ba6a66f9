import {
  CancellationScope,
  CancelledFailure,
  condition,
  defineQuery,
  isCancellation,
  setHandler,
  upsertMemo,
  workflowInfo,
} from '@temporalio/workflow';
import { BATCH } from '../graph/batch';
import { PROGRESS_QUERY, type RunResult } from '../graph/results';
import { type AlertKind, runName, type RunPlan } from '../graph/run-plan';
import { environmentOf } from '../sparkutils/tables/environment-name';
import type { Pin } from '../sparkutils/tables/version';
import { call, callBriefly, waitTurn } from './calls';
import { failure, reasonOf, refusal } from './failures';
import { GraphRun } from './graph-run';
import { isRunByStep, label, tickOf } from './labels';

type Sent = NonNullable<RunResult['alerts']>;

/**
 * Runs a pipeline by interpreting its graph, which is plain data and fixed at the start. No user code runs here,
 * so editing a pipeline cannot break the replay of an open run.
 */
export async function runPipeline(input: unknown): Promise<RunResult> {
  const { workflowType: pipeline, parent, memo } = workflowInfo();
  // Observers take a parent for a backfill.
  const parentRunId = isRunByStep() ? undefined : parent?.runId;
  const origin = { tick: tickOf(), parentRunId, ...(memo?.[BATCH] === true && ({ isBatch: true } as const)) };
  const plan = await callBriefly({ action: 'plan', pipeline, input, ...origin }).catch((error: unknown) => {
    throw isCancellation(error) ? error : refusal(error);
  });
  if (plan.run.intervalName !== null) upsertMemo({ interval: plan.run.intervalName });
  const env = environmentOf(plan.run.database);
  if (env !== undefined) upsertMemo({ env });
  if (plan.searchable) label(pipeline, plan.run.intervalName, plan.reused !== undefined);

  const began = Date.now();
  const graph = new GraphRun(plan);
  setHandler(defineQuery<RunResult>(PROGRESS_QUERY), () => graph.result());
  const late = watchDeadline(plan, graph);
  const triggers = await runInTurn(plan, graph);

  const ended = graph.result();
  const { run, fingerprint } = plan;
  const scratch = plan.steps.some(({ materialize }) => materialize);
  await CancellationScope.nonCancellable(() =>
    callBriefly({
      action: 'finish',
      run,
      result: ended,
      began,
      fingerprint,
      read: graph.versionsRead(),
      footprint: graph.footprint(),
      triggers,
      scratch,
      parentRunId,
    }),
  );
  if (ended.status === 'cancelled') throw new CancelledFailure(`${runName(run)} was cancelled.`);

  const alerts = [...(await late), ...(await alert(plan, ended.status === 'done' ? 'success' : 'failure', ended))];
  const result = { ...ended, ...(alerts.length > 0 && { alerts }) };
  if (result.error !== undefined) throw failure(result.error, 'RunFailed', result);
  return result;
}

async function runInTurn(
  { run, steps, maxActiveRuns, reused, error: unplanned }: RunPlan,
  graph: GraphRun,
): Promise<readonly Pin[] | undefined> {
  let triggers: readonly Pin[] | undefined;
  try {
    if (unplanned !== undefined) throw failure(unplanned, 'DefinitionError');
    if (reused?.deferred) {
      const { of, pages } = reused.deferred;
      // As local activities, several pages could share one workflow task, which has a limit of its own.
      for (const page of pages) graph.reuse((await callBriefly({ action: 'reuse', of, page }, 'ordinary')).outputs);
    }
    if (run.interval || maxActiveRuns !== undefined) {
      const paths = steps.flatMap((step) => step.paths ?? []);
      ({ triggers } = await waitTurn({ action: 'admit', run, maxActiveRuns, ...(paths.length > 0 && { paths }) }));
    }
  } catch (error) {
    graph.abandon(error);
    return undefined;
  }
  await graph.run();
  return reused?.triggers ?? triggers;
}

async function watchDeadline(plan: RunPlan, graph: GraphRun): Promise<Sent> {
  if (plan.deadlineMs === undefined) return [];
  // From when the run was started, so that a wait for a worker counts.
  const left = Math.max(1, workflowInfo().startTime.getTime() + plan.deadlineMs - Date.now());
  const inTime = await condition(() => graph.result().status !== 'running', left).catch(() => true);
  return inTime ? [] : alert(plan, 'missed-deadline', graph.result());
}

/** Whatever becomes of an alert is noted, and changes nothing else. */
async function alert({ alerts }: RunPlan, on: AlertKind, result: RunResult): Promise<Sent> {
  if (!alerts.includes(on)) return [];
  try {
    await call(
      `alert: ${on}`,
      { action: 'alert', on, result },
      { startToCloseTimeout: '30 seconds', retry: { maximumAttempts: 3 } },
    );
    return [{ on }];
  } catch (error) {
    return [{ on, error: reasonOf(error) }];
  }
}
