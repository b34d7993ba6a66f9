import {
  CancellationScope,
  CancelledFailure,
  condition,
  continueAsNew,
  defineQuery,
  defineSignal,
  executeChild,
  isCancellation,
  setCurrentDetails,
  setHandler,
  upsertMemo,
  workflowInfo,
} from '@temporalio/workflow';
import type { BackfillPage, BackfillStage, Downstream } from '../graph/backfill';
import { BATCH, piecesOf } from '../graph/batch';
import { asMarkdown } from '../graph/markdown';
import {
  type BackfillReport,
  type BackfillRun,
  PAUSE_SIGNAL,
  PROGRESS_QUERY,
  RESUME_SIGNAL,
  type RunResult,
} from '../graph/results';
import { environmentOf } from '../sparkutils/tables/environment-name';
import { call } from './calls';
import { failure, lastRaised, reasonOf, refusal } from './failures';
import { label } from './labels';

/** What one workflow hands to the next. */
interface Progress extends Pick<BackfillReport, 'done' | 'failed' | 'failures' | 'warnings'> {
  readonly paused: boolean;
  /** The instant up to which, or in reverse down to which, every interval has been dealt with. */
  readonly passed?: number;
  /** With `downstream`: the pipeline that it began with, all that it goes on to, and which of those it has got to. */
  readonly onward?: Downstream & { readonly from: string; readonly at: number };
}

const [MAX_FAILURES, MAX_WARNINGS] = [200, 20];

/**
 * Runs a pipeline over a range, so many runs at a time, each as a child. It works through one page of runs and then
 * continues as a new workflow, so its history stays small. Children do not follow it, so it first waits for them.
 */
export async function backfill(
  input: unknown,
  before: Progress = { done: 0, failed: 0, failures: [], paused: false },
): Promise<BackfillReport> {
  let { done, failed, paused, passed, onward } = before;
  const failures = [...before.failures];
  const warnings = [...(before.warnings ?? [])];
  const running = new Set<string>();
  let page: BackfillPage | undefined = undefined;
  let ending: BackfillReport['status'] | undefined = undefined;

  const stage = onward?.stages[onward.at];
  const laterStages = () => onward?.stages.slice(onward.at + 1) ?? [];
  const untilStageEnds = () => before.done + before.failed + (page?.remaining ?? 0);

  const report = (): BackfillReport => ({
    version: 1,
    pipeline: onward?.from ?? page?.pipeline ?? '',
    status: ending ?? (paused ? 'paused' : 'running'),
    total: laterStages().reduce((sum, { intervals }) => sum + intervals, untilStageEnds()),
    done,
    failed,
    running: [...running],
    failures,
    ...(warnings.length > 0 && { warnings }),
    ...(onward && {
      downstream: onward.stages.map(({ pipeline, intervals }) => ({ pipeline, intervals })),
      leftOut: onward.leftOut,
    }),
    ...(page?.dryRun && { intervals: page.dryRun }),
  });
  setHandler(defineQuery<BackfillReport>(PROGRESS_QUERY), report);
  const showProgress = () => {
    const now = [...running].slice(0, 10).map(asMarkdown).join(', ') || 'none';
    setCurrentDetails(
      `**${done} of ${report().total} intervals are done, and ${failed} have failed.** Running: ${now}`,
    );
  };
  const setPaused = (value: boolean) => {
    paused = value;
    upsertMemo({ paused });
  };
  setHandler(defineSignal(PAUSE_SIGNAL), () => setPaused(true));
  setHandler(defineSignal(RESUME_SIGNAL), () => setPaused(false));

  const nameIn = (pipeline: string, own: string) => (stage ? `${pipeline} ${own}`.trim() : own);

  /** A batch that fails is run again in pieces, until each interval that fails has done so alone. */
  async function runOne(planned: BackfillPage, run: BackfillRun): Promise<void> {
    const { pipeline, input: shared } = planned;
    const { name: own, intervals, parts } = run;
    const id = [pipeline, own || [], workflowInfo().firstExecutionRunId.slice(-6)].flat().join('-');
    const [start, end = start] = own === '' ? [] : own.split('..');
    const name = nameIn(pipeline, own);
    running.add(name);
    showProgress();
    try {
      const { checks } = await executeChild<(input: object) => Promise<RunResult>>(pipeline, {
        workflowId: id,
        args: [{ ...shared, start, end }],
        staticSummary: asMarkdown(`${pipeline} ${own}`),
        ...(parts && { memo: { [BATCH]: true } }),
      });
      done += intervals;
      for (const check of checks.filter(({ status }) => status === 'warned')) {
        const isKnown = warnings.some(({ step, name }) => step === check.step && name === check.name);
        const first = parts?.find((part) => !check.intervals || part.name in check.intervals) ?? run;
        if (isKnown || warnings.length >= MAX_WARNINGS) continue;
        warnings.push({ ...check, interval: nameIn(pipeline, first.name) });
      }
      return;
    } catch (error) {
      if (CancellationScope.current().consideredCancelled) return;
      // One that someone has cancelled or terminated has raised nothing, and stays ended.
      if (!parts || isCancellation(error) || !lastRaised(error)) {
        failed += intervals;
        const reason = isCancellation(error) ? 'it was cancelled.' : reasonOf(error).slice(0, 500);
        if (failures.length < MAX_FAILURES) failures.push({ name, id, error: reason });
        return;
      }
    } finally {
      running.delete(name);
      showProgress();
    }
    for (const piece of piecesOf(parts)) {
      await condition(() => !paused).catch(() => undefined);
      if (!CancellationScope.current().consideredCancelled) await runOne(planned, piece);
    }
  }

  let underWay = 0;
  const children: Promise<void>[] = [];
  try {
    const planned = (page = await plan(input, passed, stage));
    onward ??= planned.downstream && { ...planned.downstream, from: planned.pipeline, at: -1 };
    const env = environmentOf(planned.input.database ?? '');
    upsertMemo({ pipeline: report().pipeline, paused, ...(env !== undefined && { env }) });
    if (planned.searchable) label(report().pipeline, null);
    for (const run of planned.dryRun ? [] : planned.runs) {
      await condition(() => !paused && underWay < planned.concurrency);
      if (children.length > 0 && workflowInfo().continueAsNewSuggested) break;
      underWay++;
      children.push(runOne(planned, run).finally(() => underWay--));
      passed = (input as { reverse?: boolean }).reverse && !stage ? run.from : run.to;
    }
  } catch (error) {
    if (!isCancellation(error)) throw error;
  }
  await Promise.all(children);

  if (CancellationScope.current().consideredCancelled) {
    ending = 'cancelled';
    throw new CancelledFailure('The backfill was cancelled.');
  }
  const progress = { done, failed, failures, warnings, paused };
  if (!page?.dryRun && done + failed < untilStageEnds()) await continueAsNew(input, { ...progress, passed, onward });
  // What comes after a failure would be made from old rows.
  if (!page?.dryRun && onward && failed === 0 && laterStages().length > 0) {
    await continueAsNew(input, { ...progress, onward: { ...onward, at: onward.at + 1 } });
  }

  ending = failed > 0 ? 'failed' : 'done';
  if (failed === 0) return report();
  const names = failures.slice(0, 20).map(({ name }) => name);
  throw failure(
    `${failed} of ${report().total} intervals of ${report().pipeline}${onward ? ' and its downstream' : ''} failed: ${names.join(', ')}${failures.length > 20 ? ' and more' : ''}.`,
    'BackfillFailed',
    report(),
  );
}

function plan(input: unknown, passed: number | undefined, stage: BackfillStage | undefined): Promise<BackfillPage> {
  const options = {
    startToCloseTimeout: '1 hour',
    retry: { maximumAttempts: 10, maximumInterval: '1 minute' },
  } as const;
  return call('plan', { action: 'plan-backfill', input, passed, stage }, options).catch((error: unknown) => {
    throw isCancellation(error) ? error : refusal(error);
  });
}
