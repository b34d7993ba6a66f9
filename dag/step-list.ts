import type { Edge } from '../graph/run-plan';
import { DefinitionError } from './definition-error';
import { isolationOf } from './isolation';
import { keyed } from './keyed';
import { DatasetRef, type Ref, TaskRef } from './refs';
import { policyOf, type StepDefaults, type StepOptions } from './step-options';
import type { Step, StepBasics } from './steps';

/** A run's history in Temporal has room for about four times as many. */
const MAX_STEPS = 2000;

/** The steps so far. One can name only those that are here already, which is why a graph can have no cycle. */
export class StepList {
  readonly steps = new Map<string, Step>();

  constructor(private readonly defaults: StepDefaults) {}

  /** What every kind of step has, checked. */
  basics(name: string, inputs: Iterable<Ref>, options: StepOptions): StepBasics {
    if (!/^[^\p{Cc}]{1,100}$/u.test(name) || name.trim() !== name) {
      throw new DefinitionError(`A step's name is one line of 1 to 100 characters, not ${JSON.stringify(name)}.`);
    }
    const used = [...inputs];
    const demand = `Step "${name}" can come only after a step that is defined before it, or there could be a cycle. Give the result of one`;
    const refs = [
      ...used,
      ...(options.after ?? []).flatMap((given) => [...keyed<Ref>(given, [DatasetRef, TaskRef], demand).values()]),
    ];
    if (refs.some(({ step }) => this.steps.get(step.name) !== step)) {
      throw new DefinitionError(
        `Step "${name}" uses a result of another pipeline. Read that pipeline's table instead.`,
      );
    }

    const edges = refs.map((ref): Edge => ({
      step: ref.step.name,
      choice: ref instanceof TaskRef ? ref.choice : undefined,
    }));
    const spark = Object.entries({ ...this.defaults.spark, ...options.spark }).map(
      ([key, value]) => [key, String(value)] as const,
    );
    return {
      name,
      after: [...new Map(edges.map((edge) => [JSON.stringify(edge), edge])).values()],
      uses: [...new Set(used.map(({ step }) => step.name))],
      policy: policyOf(name, this.defaults, options),
      isolation: isolationOf(name, this.defaults, options),
      spark: Object.fromEntries(spark),
      samples: options.samples ?? this.defaults.samples ?? true,
    };
  }

  add(step: Step): Step {
    if (this.steps.has(step.name)) throw new DefinitionError(`Two steps are named "${step.name}".`);
    if (this.steps.size === MAX_STEPS) {
      throw new DefinitionError(`A pipeline can have up to ${MAX_STEPS.toLocaleString('en')} steps.`);
    }
    this.steps.set(step.name, step);
    return step;
  }
}
