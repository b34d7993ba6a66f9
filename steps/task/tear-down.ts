import { isInGroup } from '../../graph/groups';
import { stepsAfter } from '../../graph/run-plan';
import { DefinitionError } from '../../dag/definition-error';
import { keyed } from '../../dag/keyed';
import { TaskRef } from '../../dag/refs';
import type { Draft } from '../../dag/step-list';
import type { StepOptions } from '../../dag/step-options';
import { isTearDown, type Step, type Work } from '../../dag/step';
import { addTask } from './define';

export type TearDownOptions = Omit<StepOptions, 'when'>;

/** It waits for each step so far that comes after a set-up; with no set-up, for each so far of its group or pipeline. */
export function addTearDown(draft: Draft, name: string, setUps: unknown, work: Work, options: TearDownOptions): Step {
  const demand = `Step "${name}" must take {}, the result of the task that it tears down`;
  const names = [...keyed<TaskRef>(setUps, [TaskRef], demand, { orNone: true }).values()].map(({ step }) => step.name);
  const { group, steps } = draft.list;
  const all = [...steps.values()];
  const awaited =
    names.length > 0 ? stepsAfter(names, all) : all.filter((step) => group === undefined || isInGroup(step, group));
  // A step with one of the other rules may end while a step before it still runs.
  const implied = new Set(
    awaited.flatMap(({ after, policy }) => (policy.when.startsWith('one-') ? [] : after.map(({ step }) => step))),
  );
  const after = [
    ...awaited.filter((step) => !implied.has(step.name)).map((step) => new TaskRef(step)),
    ...(options.after ?? []),
  ];
  return addTask(draft, name, setUps, { ...options, after, when: 'all-done' }, { kind: 'task', work, tearDown: true });
}

/** A step that is defined too late would run beside the tear-down of what it needs. */
export function requireTearDownsLast(steps: readonly Step[]): void {
  for (const [index, tearDown] of steps.entries()) {
    if (!isTearDown(tearDown)) continue;
    const knowing = new Set(stepsAfter([tearDown.name], steps));
    for (const late of steps.slice(index + 1).filter((step) => !knowing.has(step))) {
      const edge = late.after.find(({ step }) => tearDown.uses.includes(step));
      if (!edge) continue;
      throw new DefinitionError(
        `Step "${late.name}" needs "${edge.step}", which "${tearDown.name}" may have torn down by then. Define it before "${tearDown.name}", which then waits for it.`,
      );
    }
  }
}
