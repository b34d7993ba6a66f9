import { NotYet } from '../../graph/errors';
import type { StepOutcome } from '../../graph/results';
import { absolutePath } from '../../sparkutils/places/paths';
import { placeOf } from '../../sparkutils/places/places';
import { intervalsIn } from '../../state/table-intervals';
import type { StepContext } from '../runtime/context';
import type { Called } from '../user-code/call';
import { outcomeOf, runStepCode } from '../user-code/run';
import type { SensorStep } from './define';

/** One look. If what it waits for has not come, it fails, and Temporal's retry is the next look. */
export async function runSensor(step: SensorStep, context: StepContext): Promise<StepOutcome> {
  const [found, what] = await look(step, context);
  if (!found.value && found.skipped === undefined) throw new NotYet(`waiting for ${what}`);
  return outcomeOf(step, found, context);
}

async function look(step: SensorStep, context: StepContext): Promise<[found: Partial<Called>, what: string]> {
  const { awaited } = step;
  if ('test' in awaited) return [await runStepCode(step, new Map(), context), 'its condition'];
  if ('file' in awaited) {
    const value = (await placeOf(awaited.file).stat(awaited.file)) && absolutePath(awaited.file);
    return [{ value }, `the file ${awaited.file}`];
  }
  const has = await intervalsIn(awaited.table, context.platform(), context.records);
  return [{ value: await has(awaited.interval) }, `${awaited.table.name} to have the interval`];
}
