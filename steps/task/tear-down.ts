import { DefinitionError } from '../../dag/definition-error';
import { keyed } from '../../dag/keyed';
import { type Step, TaskRef } from '../../dag/step';
import type { StepList } from '../../dag/step-list';
import type { StepOptions } from '../../dag/step-options';
import { isInGroup } from '../../graph/groups';
import { stepsAfter } from '../../graph/run-plan';
import type { Work } from '../user-code/call';
import { addTask } from './define';

export type TearDownOptions = Omit<StepOptions, 'when'>;

/** It waits for each step so far that comes after a set-up; with no set-up, for each so far of its group or pipeline. */
export function addTearDown(list: StepList, name: string, setUps: unknown, work: Work, options: TearDownOptions): Step {
  const demand = `Step "${name}" must take {}, the result of the task that it tears down`;
  const names = [...keyed<TaskRef>(setUps, [TaskRef], demand, { orNone: true }).values()].map(({ step }) => step.name);
  const { group, steps } = list;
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
  const step: Step = addTask(
    list,
    name,
    setUps,
    work,
    { ...options, after, when: 'all-done' },
    {
      tearDown: true,
      summary: `to tear down ${[...new Set(names)].join(', ')}`.trim(),
      validate: (graph) => requireLast(step, [...graph.values()]),
    },
  );
  return step;
}

/** A step that is defined too late would run beside the tear-down of what it needs. */
function requireLast(tearDown: Step, steps: readonly Step[]): void {
  const knowing = new Set(stepsAfter([tearDown.name], steps));
  for (const late of steps.slice(steps.indexOf(tearDown) + 1).filter((step) => !knowing.has(step))) {
    const edge = late.after.find(({ step }) => tearDown.uses.includes(step));
    if (!edge) continue;
    throw new DefinitionError(
      `Step "${late.name}" needs "${edge.step}", which "${tearDown.name}" may have torn down by then. Define it before "${tearDown.name}", which then waits for it.`,
    );
  }
}
