// What a step has to say beside its checks. It is shown as one of them, so that every report of the run has it.
import { type Step, tablesOf, type WriteStep } from '../../dag/step';
import type { CheckOutcome } from '../../graph/results';
import { sourcesOf } from '../../graph/run-plan';
import { quoteAll } from '../../sparkutils/errors';
import { AS_TEXT } from '../../sparkutils/sources/staging/avro-names';
import { inexactColumns } from '../../sparkutils/sources/staging/nifi';
import type { StagingFolder } from '../../sparkutils/sources/staging/staging-folder';
import { zoneWarning } from '../../sparkutils/sources/table/placement';
import { fitsOver } from '../../sparkutils/stores/environment/table';
import { listPartitions } from '../../sparkutils/tables/partitions';
import type { StagedWrite } from '../../sparkutils/tables/store';
import { refusalInProduction } from '../../state/environments/own-rows';
import { othersUsing } from '../../state/shared-paths';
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

/** For each of these paths that an open run of another interval may write too. */
export async function sharedPathWarnings(
  step: Step,
  paths: readonly string[],
  context: StepContext,
): Promise<CheckOutcome[]> {
  const warnings: CheckOutcome[] = [];
  for (const path of paths) {
    const [other] = await othersUsing(path, context.run, context, context.records);
    if (!other) continue;
    const text = `${other.workflowId} is open for another interval and uses it too, so one may get the other's rows. Make the path from run.interval, or fetch with dag.extract.`;
    warnings.push(warning(step, 'shared path', path, text));
  }
  return warnings;
}

/** For the Avro schemas of a folder's new files. */
export function nifiWarnings(step: Step, folder: StagingFolder, schemas: readonly string[]): CheckOutcome[] {
  const columns = new Set(schemas.flatMap((schema) => inexactColumns(schema, folder.fields)));
  const [first] = columns;
  if (first === undefined) return [];
  const text = `NiFi may have cut or rounded ${quoteAll(columns)}. Have its query give the text too, as in: ${first}::text AS ${first}${AS_TEXT}`;
  return [warning(step, 'exact values', folder.path, text)];
}

/** Code that fetches by the start of the interval alone gives a run of several days just its first, and empties the rest. */
export function firstOnlyWarnings(
  step: WriteStep,
  { table, change, filled }: StagedWrite,
  { steps }: StepContext,
): CheckOutcome[] {
  if (change.kind !== 'replace-interval' || change.cut || filled.length !== 1) return [];
  const [first, ...others] = listPartitions(change);
  if (others.length === 0 || filled[0] !== first) return [];
  const sources = sourcesOf<Step>(step, steps).map((name) => steps.get(name));
  const fetches = sources.some(
    (source) => source?.kind === 'extract' || (source?.kind === 'read' && source.followsCode),
  );
  if (!fetches) return [];
  const text = `only the first of its ${others.length + 1} partitions has rows, so the others are emptied. A run can cover several intervals: fetch from run.interval.start up to run.interval.end.`;
  return [warning(step, 'interval', table, text)];
}

/** In an environment, for a write that production's table would not take. */
export async function productionWarnings(step: WriteStep, context: StepContext): Promise<CheckOutcome[]> {
  const platform = context.platform();
  const refusal = platform.environment && (await refusalInProduction(platform, step));
  if (!refusal) return [];
  const table = platform.qualify(step.table.name);
  const { own, production } = await platform.environments.read(platform.engine, table);
  const alone =
    own && production && !fitsOver(own, production) ? ' The environment shows only its own rows of that table.' : '';
  return [warning(step, 'production', table, `production would refuse this write. ${refusal}${alone}`)];
}
