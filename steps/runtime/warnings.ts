// What a step has to say beside its checks. It is shown as one of them, so that every report of the run has it.
import { type Step, tablesOf } from '../../dag/step';
import type { CheckOutcome } from '../../graph/results';
import { zoneWarning } from '../../sparkutils/sources/table/placement';
import type { StepContext } from './context';

export function warning({ name: step }: Step, name: string, on: string, ...texts: string[]): CheckOutcome {
  return { step, name, on, status: 'warned', offenders: texts.length, message: texts.join(' ') };
}

/** For each table that the step takes an interval of, if only the schedule names a zone. */
export function zoneWarnings(step: Step, { platform, timeZone }: StepContext): CheckOutcome[] {
  return [...tablesOf(step).values()].flatMap(({ table, interval }) => {
    const message = interval && zoneWarning(table, interval, timeZone);
    return message === undefined ? [] : warning(step, 'time zone', platform().qualify(table.name), message);
  });
}
