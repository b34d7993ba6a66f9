import type { RunContext } from '../../dag/context';
import { DefinitionError } from '../../dag/definition-error';
import { keyed, keyedChecks, unkeyed } from '../../dag/keyed';
import { consumersOf, DatasetRef, type Datasets, placeholdersOf, type TransformStep } from '../../dag/step';
import type { StepList } from '../../dag/step-list';
import type { StepOptions } from '../../dag/step-options';
import type { ChecksOn, Given } from '../../dag/step-types';
import { Dataset } from '../../sparkutils/dataset/dataset';

export interface TransformOptions<Inputs, Outputs> extends StepOptions {
  /** They run before a write or a task that this step feeds. As a function, they can also look at its inputs. */
  readonly checks?: ChecksOn<Outputs> | ((inputs: Given<Inputs>) => ChecksOn<Outputs>);
  /** Computes the results now, into scratch tables that last as long as the run: for one that is costly or used twice. */
  readonly materialize?: boolean;
}

export function addTransform<Params>(
  list: StepList<Params>,
  name: string,
  inputs: unknown,
  transform: (inputs: never, run: RunContext<Params>) => unknown,
  { checks, materialize = false, ...options }: StepOptions & { checks?: object | undefined; materialize?: boolean },
): never {
  const refs = keyed<DatasetRef>(inputs, [DatasetRef], `Step "${name}" must take the rows of an earlier step`);
  const demand = `Step "${name}" must return, without await, a dataset`;
  const apply = (given: Datasets) => keyed<Dataset<unknown>>(transform(unkeyed(given), list.run), [Dataset], demand);
  const placeholders = apply(placeholdersOf({ inputs: refs }));
  const checksSeeInputs = typeof checks === 'function';

  const step: TransformStep = {
    ...list.base(name, options, refs),
    kind: 'transform',
    apply,
    placeholders,
    materialize,
    checksSeeInputs,
    checks: (given) =>
      keyedChecks(name, checksSeeInputs ? (checks as (inputs: never) => object)(unkeyed(given)) : checks, placeholders),
    node: () => ({ materialize: materialize || undefined }),
    validate(steps) {
      // Its checks run with what it feeds, so with nothing there they would silently never run.
      if (materialize || !step.checks?.(placeholdersOf(step)).size || consumersOf(step, steps).length > 0) return;
      throw new DefinitionError(`The checks of step "${name}" would never run: it feeds no write or task.`);
    },
  };
  return list.addWithRows(step, placeholders);
}
