import {
  ActivityFailure,
  ApplicationFailure,
  CancellationScope,
  CancelledFailure,
  defineQuery,
  isCancellation,
  rootCause,
  setHandler,
  TimeoutFailure,
  workflowInfo,
} from '@temporalio/workflow';
import type { Handoff } from '../activities/messages';
import { type CheckOutcome, PROGRESS_QUERY, type RunResult, type StepResult } from '../graph/results';
import { runName, type RunPlan, sourcesOf, type StepNode } from '../graph/run-plan';
import { planRun, runStep } from './calls';

/**
 * Runs a pipeline by interpreting its graph, which is plain data and fixed at the start. No user code runs here,
 * so editing a pipeline cannot break the replay of an open run.
 */
export async function runPipeline(input: unknown): Promise<RunResult> {
  const pipeline = workflowInfo().workflowType;
  const plan = await planRun(pipeline, input).catch((error: unknown) => {
    throw isCancellation(error) ? error : failure(reasonOf(error), 'InvalidRun');
  });

  const graph = new GraphRun(plan);
  setHandler(defineQuery<RunResult>(PROGRESS_QUERY), () => graph.result());
  await graph.run();

  const result = graph.result();
  if (result.status === 'cancelled') throw new CancelledFailure(`${runName(plan.run)} was cancelled.`);
  if (result.error !== undefined) throw failure(result.error, 'RunFailed', result);
  return result;
}

class GraphRun {
  private readonly started = Date.now();
  private readonly nodes: ReadonlyMap<string, StepNode>;
  private readonly results = new Map<string, StepResult>();
  private readonly handoffs = new Map<string, Handoff>();
  private readonly checks = new Map<string, CheckOutcome>();

  constructor(private readonly plan: RunPlan) {
    this.nodes = new Map(plan.steps.map((step) => [step.name, step]));
    for (const step of plan.steps) this.mark(step, { status: 'waiting' });
  }

  /** Each step starts as soon as those that it uses have ended. A failure holds back only the steps after it. */
  async run(): Promise<void> {
    const endings = new Map<string, Promise<void>>();
    for (const step of this.plan.steps) {
      const earlier = step.after.flatMap((name) => endings.get(name) ?? []);
      endings.set(
        step.name,
        Promise.all(earlier).then(() => this.runOne(step)),
      );
    }
    await Promise.all(endings.values());
  }

  result(): RunResult {
    const { pipeline, interval, database } = this.plan.run;
    const steps = [...this.results.values()];
    const errors = steps.flatMap(({ name, error }) =>
      error === undefined ? [] : `${runName(this.plan.run)}, step ${name}: ${error}`,
    );
    return {
      version: 1,
      pipeline,
      interval,
      database,
      status: statusOf(steps),
      ms: Date.now() - this.started,
      steps,
      checks: [...this.checks.values()],
      ...(errors.length > 0 && { error: errors.slice(0, 10).join('\n') }),
    };
  }

  private async runOne(step: StepNode): Promise<void> {
    if (CancellationScope.current().consideredCancelled) return this.mark(step, { status: 'cancelled' });
    if (!step.after.every((name) => this.handoffs.has(name))) return this.mark(step, { status: 'not-run' });

    const started = Date.now();
    this.mark(step, { status: 'running' });
    try {
      const sources = sourcesOf(step, this.nodes).flatMap((name) => this.handoffs.get(name) ?? []);
      const { handoff, checks, read, written } = await runStep(this.plan.run, step, sources);
      this.handoffs.set(step.name, handoff);
      this.note(checks);
      this.mark(step, { status: 'done', ms: Date.now() - started, read, written });
    } catch (error) {
      if (isCancellation(error)) return this.mark(step, { status: 'cancelled', ms: Date.now() - started });
      if (!(error instanceof ActivityFailure)) throw error;
      const { cause } = error;
      if (cause instanceof ApplicationFailure && cause.type === 'CheckError')
        this.note(cause.details?.[0] as CheckOutcome[]);
      this.mark(step, { status: 'failed', ms: Date.now() - started, error: reasonOf(error) });
    }
  }

  private mark({ name, kind }: StepNode, state: Omit<StepResult, 'name' | 'kind'>): void {
    this.results.set(name, { name, kind, ...state });
  }

  /** A transform that feeds two writes is checked by both, and listed once. */
  private note(checks: readonly CheckOutcome[] = []): void {
    for (const check of checks)
      this.checks.set(JSON.stringify([check.step, check.on, check.name, check.status]), check);
  }
}

function statusOf(steps: readonly StepResult[]): RunResult['status'] {
  const any = (...statuses: StepResult['status'][]) => steps.some(({ status }) => statuses.includes(status));
  if (any('waiting', 'running')) return 'running';
  if (any('cancelled')) return 'cancelled';
  return any('failed') ? 'failed' : 'done';
}

function reasonOf(error: unknown): string {
  const cause = error instanceof ActivityFailure ? error.cause : error;
  if (!(cause instanceof TimeoutFailure)) return rootCause(cause) ?? String(cause);
  return cause.timeoutType === 'HEARTBEAT' ? 'its worker stopped answering.' : 'it ran out of time.';
}

function failure(message: string, type: string, ...details: unknown[]): ApplicationFailure {
  return Object.assign(ApplicationFailure.nonRetryable(message, type, ...details), { stack: '' });
}
