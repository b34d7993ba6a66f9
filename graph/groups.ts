import type { StepNode } from './run-plan';

/** Between a group's name and the name of a step or a group in it. */
export const IN_GROUP = '/';

type Grouped = Pick<StepNode, 'name' | 'group' | 'after'>;

/** At any depth. */
export function isInGroup({ group: own }: Pick<StepNode, 'group'>, group: string): boolean {
  return own !== undefined && (own + IN_GROUP).startsWith(group + IN_GROUP);
}

/** A step, or a group as if it were one. */
export interface Part<Step> extends Pick<StepNode, 'name' | 'after'> {
  readonly step?: Step;
  /** Of a group: all its steps, at any depth. */
  readonly members?: readonly Step[];
}

/** What stands directly in a group, or with none in the pipeline. `steps` are all of that group's. */
export function partsOf<Step extends Grouped>(steps: readonly Step[], within?: string): Part<Step>[] {
  const depth = within?.split(IN_GROUP).length ?? 0;
  const parts = new Map<string, Step[]>();
  const partOf = new Map<string, string>();
  for (const step of steps) {
    const path = step.group === within ? undefined : step.group?.split(IN_GROUP);
    const name = path?.slice(0, depth + 1).join(IN_GROUP) ?? step.name;
    parts.set(name, [...(parts.get(name) ?? []), step]);
    partOf.set(step.name, name);
  }
  return [...parts].map(([name, members]) => {
    const edges = members
      .flatMap(({ after }) => after)
      .map((edge) => {
        const step = partOf.get(edge.step) ?? edge.step;
        return step === edge.step ? edge : { step };
      })
      .filter(({ step }) => step !== name);
    const after = [...new Map(edges.map((edge) => [JSON.stringify(edge), edge])).values()];
    return members[0]?.name === name ? { name, after, step: members[0] } : { name, after, members };
  });
}

export const groupSummary = ({ length }: readonly unknown[]) => `group of ${length} ${length === 1 ? 'step' : 'steps'}`;
