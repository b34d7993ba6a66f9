import type { Pin } from '../sparkutils/tables/version';
import { InvalidRunError } from './errors';
import { consultedBy } from './footprint';
import { isInGroup } from './groups';
import { faultInMark, outputsFor } from './marks';
import type { StepResult } from './results';
import type { RerunInput } from './run-input';
import { passesRowsOn, type RunPlan, sourcesOf, type StepNode, type StepOutput, stepsAfter } from './run-plan';

/** What a closed run planned and finished. */
export interface PastRun {
  readonly plan: RunPlan;
  readonly finished: readonly StepOutput[];
  /** Steps that ended well and left no result of their own. */
  readonly endedWell: readonly string[];
  /** What became of each step. Of a run that was terminated, that is not known. */
  readonly ended: readonly StepResult[];
  /** By step, the ids of the runs of other pipelines that it began and that did not finish. */
  readonly unfinishedChildren: ReadonlyMap<string, string>;
  readonly triggers: readonly Pin[] | undefined;
  readonly beganMs: number;
}

/**
 * A fresh plan that takes over an earlier run's finished tasks and published writes: those that do not come after
 * the step or the group `from`, nor after any that did not finish. Reads and transforms always run again, so that fixed data or
 * code takes effect. So does an extract, unless nothing that is left to do takes its rows.
 */
export function planRerun(plan: RunPlan, past: PastRun, { from, mark }: Omit<RerunInput, 'rerunOf'>): RunPlan {
  const { plan: earlier, finished, triggers, beganMs } = past;
  const marks = requireFit(plan, past.ended, { from, mark });
  const kinds = new Map(earlier.steps.map(({ name, kind }) => [name, kind]));

  // One set-up that runs again can bring on steps that need another.
  const setUps = new Set<string>();
  let reuse: Reuse;
  let count: number;
  do {
    count = setUps.size;
    reuse = reuseOf(plan.steps, past, { from, marks, setUps });
    for (const name of setUpsNeeded(plan.steps, reuse.complete)) setUps.add(name);
  } while (setUps.size > count);
  const { undisturbed } = reuse;
  const outputs = [...reuse.outputs, ...spentExtracts(plan.steps, past, reuse)];
  const fresh = {
    ...plan,
    steps: plan.steps.map((step) => (undisturbed.has(step.name) ? withChildRerun(step, past) : step)),
  };

  // What is kept was made from the old input by the old code, and the interval's record must not hide that.
  const onlyWaits = (step: string) => kinds.get(step) === 'sensor' || kinds.get(step) === 'approval';
  const origins = new Set(outputs.map(({ step }) => step).filter((step) => !onlyWaits(step)));
  if (origins.size === 0) return { ...fresh, reused: { handoffs: outputs, read: [] } };
  for (const { name, uses } of earlier.steps.toReversed()) {
    if (origins.has(name)) for (const source of uses) origins.add(source);
  }
  const sources = finished.filter(({ step }) => origins.has(step));
  const read = sources.flatMap(({ step, pins = [] }) => (kinds.get(step) === 'read' ? pins : []));
  return {
    ...fresh,
    fingerprint: earlier.fingerprint,
    reused: {
      handoffs: outputs,
      read: [...(earlier.reused?.read ?? []), ...read],
      consulted: consultedBy(sources, earlier.reused?.consulted),
      triggers: earlier.reused?.triggers ?? triggers,
      sinceMs: earlier.reused?.sinceMs ?? beganMs,
    },
  };
}

/** Refuses a step or a mark that the plan does not allow. It gives what the marked steps hand on. */
export function requireFit(
  plan: RunPlan,
  ended: readonly StepResult[],
  { from, mark }: Omit<RerunInput, 'rerunOf'>,
): StepOutput[] {
  if (from !== undefined && !plan.steps.some((step) => isNamed(step, from))) {
    throw new InvalidRunError(
      `${plan.run.pipeline} has no step "${from}". It has: ${plan.steps.map(({ name }) => name).join(', ')}.`,
    );
  }
  return mark ? outputsFor(mark, plan.steps, ended) : [];
}

const isNamed = (step: StepNode, name: string) => step.name === name || isInGroup(step, name);

interface Reuse {
  readonly outputs: readonly StepOutput[];
  /** The steps that have nothing left to run. */
  readonly complete: ReadonlySet<string>;
  /** The steps for which all that came before still stands. */
  readonly undisturbed: ReadonlySet<string>;
}

interface Changes {
  readonly from: string | undefined;
  readonly marks: readonly StepOutput[];
  /** Those that must run again, since they have been torn down. */
  readonly setUps: ReadonlySet<string>;
}

function reuseOf(steps: readonly StepNode[], past: PastRun, { from, marks, setUps }: Changes): Reuse {
  const known = [...(past.plan.reused?.handoffs ?? []), ...past.finished];
  const kinds = new Map(past.plan.steps.map(({ name, kind }) => [name, kind]));
  const afterSetUps = new Set([...setUps, ...stepsAfter([...setUps], steps).map(({ name }) => name)]);
  const [redone, complete, undisturbed] = [new Set<string>(), new Set<string>(), new Set<string>()];
  const outputs: StepOutput[] = [];
  const isAsked = (step: StepNode) => from !== undefined && isNamed(step, from);
  const isLeft = (step: StepNode) => isAsked(step) || !known.some((each) => each.step === step.name);

  for (const step of steps) {
    const { name, kind, after, uses } = step;
    // A step that was added since may need more of a marked one than it was given.
    const own = known.filter((each) => each.step === name && !(isMark(each) && faultInMark(step, each.value, steps)));
    const isWhole = own.some(({ item }) => item === undefined);
    // A replication's tables are of one moment, so if one is written again, all are.
    const isSplit = kind === 'changes' && steps.some((write) => write.uses.includes(name) && isLeft(write));
    const isChanged = isAsked(step) || isSplit || kinds.get(name) !== kind;
    const disturbed = isChanged || after.some((edge) => redone.has(edge.step));
    if (disturbed || !(isWhole || past.endedWell.includes(name))) redone.add(name);

    // What was done with a set-up may have gone with it. But an append would double its rows, and a mark is a person's word.
    const outlasts = !setUps.has(name) && (step.appends ?? own.some(isMark));
    const hasSetUps = step.tearDown === true && uses.length > 0;
    const stands = hasSetUps
      ? !isChanged && !uses.some((setUp) => redone.has(setUp) || afterSetUps.has(setUp))
      : !disturbed && (!afterSetUps.has(name) || outlasts);
    // Marked or not, a tear-down has new work once its set-up has run again.
    const marked = hasSetUps && !stands ? [] : marks.filter((mark) => mark.step === name);
    // A fan-out that failed in part keeps the items that did finish.
    const kept = marked.length > 0 ? marked : stands && kind !== 'read' && !passesRowsOn(kind) ? own : [];
    outputs.push(...kept);
    if (stands) undisturbed.add(name);
    if (marked.length > 0 || (kept.length > 0 && (isWhole || past.endedWell.includes(name)))) complete.add(name);
  }
  return { outputs, complete, undisturbed };
}

/** The outputs of each extract whose rows have all been taken, and of the steps between. Those rows are gone by now. */
function spentExtracts(steps: readonly StepNode[], past: PastRun, { complete, undisturbed }: Reuse): StepOutput[] {
  const byName = new Map(steps.map((step) => [step.name, step]));
  const known = new Map([...(past.plan.reused?.handoffs ?? []), ...past.finished].map((each) => [each.step, each]));
  const stands = ({ name, kind }: StepNode) =>
    passesRowsOn(kind) ? undisturbed.has(name) && known.has(name) : complete.has(name) || past.endedWell.includes(name);
  const spent = steps
    .filter(({ kind }) => kind === 'extract' || kind === 'changes')
    .map((extract) => [extract, ...steps.filter((step) => sourcesOf(step, byName).includes(extract.name))])
    .filter((fed) => fed.every(stands));
  return [...new Set(spent.flat())].flatMap(({ name, kind }) => (passesRowsOn(kind) ? (known.get(name) ?? []) : []));
}

const isMark = ({ decision }: StepOutput) => decision?.action === 'marked';

/** The set-ups of each tear-down that waits for a step which is yet to run. */
function setUpsNeeded(steps: readonly StepNode[], complete: ReadonlySet<string>): string[] {
  return steps.flatMap(({ tearDown, uses }, index) => {
    if (!tearDown) return [];
    const awaited = [...uses, ...stepsAfter(uses, steps.slice(0, index)).map(({ name }) => name)];
    return awaited.every((name) => complete.has(name)) ? [] : uses;
  });
}

/** The other pipeline keeps what it has finished too, if it is given the same input. */
function withChildRerun(step: StepNode, { plan, unfinishedChildren }: PastRun): StepNode {
  const { name, child } = step;
  const earlier = child && plan.steps.find((each) => each.name === name)?.child;
  if (!child || earlier?.pipeline !== child.pipeline || JSON.stringify(earlier.input) !== JSON.stringify(child.input)) {
    return step;
  }
  return { ...step, child: { ...child, rerunOf: unfinishedChildren.get(name) ?? earlier.rerunOf } };
}
