import { isInGroup } from '../graph/groups';
import { DefinitionError } from './definition-error';
import { TaskRef } from './step';
import type { StepList } from './step-list';
import type { StepOptions } from './step-options';

export type GroupOptions = Pick<StepOptions, 'after'>;

/** What a group's function returns; or, if that is nothing, the group's last steps. */
// eslint-disable-next-line @typescript-eslint/no-invalid-void-type
export type GroupResult<T> = [T] extends [void] ? Readonly<Record<string, TaskRef>> : T;

export function addGroup(list: StepList, name: string, define: () => unknown, { after }: GroupOptions): never {
  const group = list.named(name);
  const result = list.inGroup(name, after, define);
  const own = [...list.steps.values()].filter((step) => isInGroup(step, group));
  if (own.length === 0) {
    throw new DefinitionError(`Group "${group}" has no steps. Add them with dag.task and the like, without await.`);
  }
  if (result !== undefined) return result as never;

  // A tear-down is done even after a failure, so it cannot stand for the steps before it.
  const followed = new Set(own.flatMap((step) => (step.tearDown ? [] : step.after.map((edge) => edge.step))));
  const last = own.filter((step) => !followed.has(step.name));
  return Object.fromEntries(last.map((step) => [step.name, new TaskRef(step)])) as never;
}
