import {
  ActivityFailure,
  ApplicationFailure,
  CancellationScope,
  condition,
  isCancellation,
  log,
  setCurrentDetails,
  TemporalFailure,
} from '@temporalio/workflow';
import { type Footprint, footprintOf } from '../graph/footprint';
import { progressOf } from '../graph/labels';
import type { CheckOutcome, RunResult, StepResult } from '../graph/results';
import { type Edge, runName, type RunPlan, sourcesOf, type StepNode, type StepOutput } from '../graph/run-plan';
import { showDuration } from '../graph/time/duration';
import { type UpstreamState, type Verdict, verdictOf } from '../graph/trigger-rules';
import { environmentOf } from '../sparkutils/tables/environment-name';
import type { Pin } from '../sparkutils/tables/version';
import { reasonOf } from './failures';
import { JointPublish } from './joint-publish';
import { StepRunner } from './step-runner';

type State = Omit<StepResult, 'name' | 'kind'>;

const UPSTREAM: Record<StepResult['status'], UpstreamState> = {
  waiting: 'open',
  running: 'open',
  done: 'done',
  reused: 'done',
  skipped: 'skipped',
  failed: 'failed',
  cancelled: 'failed',
  'not-run': 'failed',
};

/** A step's value or error is shown up to so many characters, while there is room: the result is one payload. */
const [MAX_SHOWN, MAX_REPORT, ROOM] = [1000, 25_000, 300_000];

/** The state of one run's graph. */
export class GraphRun {
  private readonly started = Date.now();
  private readonly nodes: ReadonlyMap<string, StepNode>;
  private readonly runner: StepRunner;
  private readonly joint: JointPublish | undefined;
  /** The steps that an environment has left out where they would have run. */
  private readonly leftOut = new Set<string>();
  private readonly results = new Map<string, StepResult>();
  private readonly outputs = new Map<string, StepOutput>();
  private readonly reusedItems: StepOutput[] = [];
  private readonly checks = new Map<string, CheckOutcome>();
  private readonly begun = new Set<string>();
  private readonly errors: string[] = [];
  private room = ROOM;

  constructor(private readonly plan: RunPlan) {
    this.nodes = new Map(plan.steps.map((step) => [step.name, step]));
    this.runner = new StepRunner(
      plan.run,
      this.reusedItems,
      plan.ordinaryClaims ? 'ordinary' : 'local',
      new Set(plan.steps.flatMap(({ pool, priority }) => (pool && priority !== undefined ? pool.name : []))),
    );
    this.joint = plan.together && new JointPublish(plan.steps, this.runner, (step) => this.stateOf(step));
    this.reuse(plan.reused?.handoffs ?? []);
    for (const { name, kind } of plan.steps) this.results.set(name, { name, kind, status: 'waiting' });
  }

  /** Takes over what an earlier run has finished. */
  reuse(outputs: readonly StepOutput[]): void {
    for (const output of outputs) {
      if (output.item === undefined) this.outputs.set(output.step, output);
      else this.reusedItems.push(output);
    }
  }

  /** Each step starts as soon as its rule allows. A failure holds back only the steps after it. */
  async run(): Promise<void> {
    const endings = new Map<string, Promise<void>>();
    for (const step of this.plan.steps) {
      const runOne = () => this.runOne(step, endings);
      endings.set(step.name, step.tearDown ? CancellationScope.nonCancellable(runOne) : runOne());
    }
    await Promise.all(endings.values());
  }

  /** Ends a run that never got to start its steps. */
  abandon(error: unknown): void {
    if (!isCancellation(error)) this.errors.push(`${runName(this.plan.run)}: ${reasonOf(error)}`);
    for (const step of this.plan.steps) this.mark(step, { status: isCancellation(error) ? 'cancelled' : 'not-run' });
  }

  /** The versions that the run's results were made from. */
  versionsRead(): Pin[] {
    const own = this.plan.steps.flatMap(({ name, kind }) =>
      kind === 'read' ? (this.outputs.get(name)?.pins ?? []) : [],
    );
    return [...own, ...(this.plan.reused?.read ?? [])];
  }

  footprint(): Footprint {
    return footprintOf(this.plan, [...this.outputs.values()]);
  }

  result(): RunResult {
    const { pipeline, interval, intervalName, database } = this.plan.run;
    const steps = [...this.results.values()];
    const any = (...statuses: StepResult['status'][]) => steps.some(({ status }) => statuses.includes(status));
    const failed = this.errors.length > 0;
    return {
      version: 1,
      pipeline,
      interval,
      intervalName,
      database,
      status: any('waiting', 'running') ? 'running' : any('cancelled') ? 'cancelled' : failed ? 'failed' : 'done',
      ms: Date.now() - this.started,
      steps,
      checks: [...this.checks.values()],
      ...(failed && { error: this.errors.slice(0, 10).join('\n') }),
    };
  }

  private async runOne(step: StepNode, endings: ReadonlyMap<string, Promise<void>>): Promise<void> {
    const verdict = await this.decide(step, endings);
    if (CancellationScope.current().consideredCancelled) return this.mark(step, { status: 'cancelled' });
    const reused = this.outputs.get(step.name);
    if (reused) {
      const { value, decision } = reused;
      const status = decision?.action === 'marked' ? 'done' : 'reused';
      return this.mark(step, { status, value: this.shown(value), decision });
    }
    if (verdict !== 'run') return this.mark(step, { status: verdict });
    if (step.productionOnly && environmentOf(this.plan.run.database) !== undefined) {
      this.leftOut.add(step.name);
      return this.mark(step, { status: 'skipped', value: 'it runs only in production' });
    }
    if (step.tearDown && this.hasNothingSetUp(step)) return this.mark(step, { status: 'skipped' });

    this.begun.add(step.name);
    const started = Date.now();
    this.mark(step, { status: 'running', afterMs: started - this.started });
    if (step.warnAfterMs !== undefined) void this.warnIfSlow(step, step.warnAfterMs);
    try {
      const sources = () =>
        sourcesOf(step, this.nodes).flatMap(
          (name) => this.outputs.get(name) ?? this.joint?.outputFor(step.name, name) ?? [],
        );
      const outcome = await (this.joint && step.kind === 'write'
        ? this.joint.write(step, sources)
        : this.runner.perform(step, sources()));
      if (!outcome) {
        return this.mark(step, { status: 'not-run', value: 'not published, since another write has failed' });
      }
      const { handoff: output, skipped, checks, read, written, report, spark, metrics } = outcome;
      if (output) this.outputs.set(step.name, output);
      this.note(checks);
      this.mark(step, {
        status: output ? 'done' : 'skipped',
        ms: Date.now() - started,
        read,
        written,
        spark,
        metrics: this.shown(metrics, MAX_REPORT),
        value: this.shown(skipped ?? output?.value),
        report: this.shown(report, MAX_REPORT),
        decision: output?.decision,
      });
    } catch (error) {
      if (isCancellation(error)) return this.mark(step, { status: 'cancelled', ms: Date.now() - started });
      if (!(error instanceof TemporalFailure)) throw error;
      const cause = error instanceof ActivityFailure ? error.cause : undefined;
      if (cause instanceof ApplicationFailure && cause.type === 'CheckError') {
        this.note(cause.details?.[0] as CheckOutcome[]);
      }
      this.errors.push(`${runName(this.plan.run)}, step ${step.name}: ${reasonOf(error)}`);
      this.mark(step, {
        status: 'failed',
        ms: Date.now() - started,
        error: this.shown(reasonOf(error).slice(0, MAX_SHOWN / 2)),
      });
    }
  }

  /** A set-up that has failed or was cancelled may have got part of the way. One that has skipped itself has not. */
  private hasNothingSetUp({ uses }: StepNode): boolean {
    const isSetUp = (name: string) =>
      this.outputs.has(name) || (this.begun.has(name) && this.results.get(name)?.status !== 'skipped');
    return uses.length > 0 && !uses.some(isSetUp);
  }

  private async warnIfSlow(step: StepNode, afterMs: number): Promise<void> {
    const hasEnded = () => this.results.get(step.name)?.status !== 'running';
    if (await condition(hasEnded, afterMs).catch(() => true)) return;
    if (hasEnded()) return;
    const warning = `it has taken longer than ${showDuration(afterMs)}`;
    log.warn(`step ${step.name} is slow: ${warning}`);
    this.mark(step, { status: 'running', warning });
  }

  private async decide(step: StepNode, endings: ReadonlyMap<string, Promise<void>>): Promise<Exclude<Verdict, 'wait'>> {
    // A task is handed undefined for a result that was not made. The other kinds cannot do without their inputs.
    const needed =
      step.kind === 'task' || step.kind === 'branch' ? [] : step.uses.map((name): Edge => ({ step: name }));
    const stateOf = (edge: Edge) => this.upstream(edge, step);
    const verdictNow = () =>
      [verdictOf(step.when, step.after.map(stateOf)), verdictOf('all-success', needed.map(stateOf))].find(
        (each) => each !== 'run',
      ) ?? 'run';
    for (;;) {
      const verdict = verdictNow();
      if (verdict !== 'wait') return verdict;
      const open = step.after.flatMap((edge) => (stateOf(edge) === 'open' ? (endings.get(edge.step) ?? []) : []));
      // A write that is staged has not ended, and yet may let this step go on.
      if (this.joint) await CancellationScope.nonCancellable(() => condition(() => verdictNow() !== 'wait'));
      else await (step.when.startsWith('one-') ? Promise.race(open) : Promise.all(open));
    }
  }

  private upstream({ step, choice }: Edge, { name: later, uses }: StepNode): UpstreamState {
    const state = this.stateOf(step);
    if (state === 'open' && this.joint?.outputFor(later, step)) return 'done';
    if (this.leftOut.has(step) && choice === undefined && !uses.includes(step)) return 'done';
    const passedOver =
      state === 'done' && choice !== undefined && !(this.outputs.get(step)?.value as string[]).includes(choice);
    return passedOver ? 'skipped' : state;
  }

  private stateOf(step: string): UpstreamState {
    return UPSTREAM[this.results.get(step)?.status ?? 'waiting'];
  }

  private mark({ name, kind }: StepNode, state: State): void {
    const { warning, afterMs } = this.results.get(name) ?? {};
    this.results.set(name, { name, kind, warning, afterMs, ...state });
    setCurrentDetails(progressOf([...this.results.values()]));
  }

  /** A transform that feeds two writes is checked by both, and listed once. */
  private note(checks: readonly CheckOutcome[] = []): void {
    for (const check of checks) {
      this.checks.set(JSON.stringify([check.step, check.on, check.name, check.status]), check);
    }
  }

  private shown<T>(value: T, most = MAX_SHOWN): T | undefined {
    const length = value === undefined ? 0 : JSON.stringify(value).length;
    if (length > Math.min(most, this.room)) return undefined;
    this.room -= length;
    return value;
  }
}
