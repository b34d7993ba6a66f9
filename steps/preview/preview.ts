// A step's rows, computed from the tables and files as they are now. Nothing is written, and no record changes.
import { type Keyed, mapKeyed, ONLY } from '../../dag/keyed';
import { DatasetRef, type Datasets, firstRowsOf, type Inputs, type Step, type WriteStep } from '../../dag/step';
import { type Check, DataError, type Dataset, type SparkPlatform } from '../../sparkutils';
import { CheckSet } from '../../sparkutils/quality/check-set';
import { pinReferences, referencedAt } from '../../sparkutils/quality/references';
import { readVersion } from '../../sparkutils/sources/table/read';
import { addsToTable } from '../../sparkutils/tables/write-mode';
import { withoutDeletes } from '../../sparkutils/write/deletes';
import { requireFit } from '../../sparkutils/write/prepare-table';
import { currentPin } from '../../state/table-intervals';
import { analyse } from '../runtime/transform-results';
import { targetOf } from '../write/run';
import { callForPreview } from './code';
import type { PreviewContext } from './context';
import { withRowsRead } from './read';

/** Hands `use` a step's results; for a write, the rows that it would write. `use` may be called again, as files are. */
export function withPreview<T>(
  target: Step,
  context: PreviewContext,
  use: (results: Datasets) => Promise<T>,
): Promise<T> {
  const made = new Map<Step, Keyed<unknown>>();
  const needed = neededFor(target, context);

  async function from([step, ...rest]: readonly Step[]): Promise<T> {
    if (!step) return use(made.get(target) as Datasets);
    const { run, platform: shared } = context;
    const platform = shared.with({ database: run.database, conf: { ...step.spark, ...run.conf } });
    const own = { ...context, platform };
    const isStored = step !== target && standsAlone(step, context);
    const inputs = mapKeyed(step.inputs, (ref) => made.get(ref.step)?.get(ref instanceof DatasetRef ? ref.key : ONLY));
    const next = (results: Keyed<unknown>) => (made.set(step, results), from(rest));
    const checked = async (results: Datasets) => next(await lessQuarantined(step, results, inputs, platform));

    switch (step.kind) {
      case 'read':
        return withRowsRead(step, inputs, own, checked);
      case 'transform':
        return checked((await analyse(step, inputs, platform)).results);
      case 'changes':
        throw new DataError(
          `Step "${step.name}" reads a slot, which a preview cannot. Preview a step after the replication.`,
        );
      case 'write':
        if (!isStored) return checked(new Map([[ONLY, await rowsToWrite(step, inputs, platform)]]));
        context.say(`Step "${step.name}" adds to ${step.table.name}, which is taken as it is now.`);
        return next(new Map([[ONLY, await storedRowsOf(step, platform)]]));
      default: {
        // Code is run once, also if files have to be opened again.
        const limit = step === target ? context.limit : undefined;
        const results = made.get(step) ?? new Map([[ONLY, await callForPreview(step, inputs, own, limit)]]);
        return step.kind === 'extract' && !made.has(step) ? checked(results as Datasets) : next(results);
      }
    }
  }
  return from(needed);
}

/** The step and those whose results it is made from, in their order. */
function neededFor(target: Step, context: PreviewContext): Step[] {
  const needed = new Set([target]);
  for (const step of needed) {
    if (step === target || !standsAlone(step, context)) for (const ref of step.inputs.values()) needed.add(ref.step);
  }
  return [...context.steps.values()].filter((step) => needed.has(step));
}

/** Whether a later step gets its result without its inputs. A write that replaces is taken to have been done. */
const standsAlone = (step: Step, { results }: PreviewContext) =>
  step.kind === 'write' ? addsToTable(step.mode) : results.has(step.name);

async function rowsToWrite(step: WriteStep, inputs: Inputs, platform: SparkPlatform): Promise<Dataset<unknown>> {
  const given = step.update
    ? await updateOf(step, step.update, inputs as Datasets, platform)
    : firstRowsOf(step, inputs as Datasets);
  const rows = withoutDeletes(given, step.mode);
  await requireFit(platform, rows, step.table);
  return step.table.open ? rows : rows.select(...(step.table.fields.map(({ name }) => name) as never[]));
}

async function updateOf(
  step: WriteStep,
  { derive, latest }: NonNullable<WriteStep['update']>,
  inputs: Datasets,
  platform: SparkPlatform,
): Promise<Dataset<unknown>> {
  const { version } = await currentPin(step.table, platform);
  const target = await targetOf(readVersion(platform, step.table, version, {}), version, latest, 'preview');
  return derive(inputs, target) ?? readVersion(platform, step.table, null, {});
}

const storedRowsOf = async (step: WriteStep, platform: SparkPlatform) =>
  readVersion(platform, step.table, (await currentPin(step.table, platform)).version, {});

/** The checks that block or warn are not run, so that the rows which break them can be seen. */
async function lessQuarantined(step: Step, results: Datasets, inputs: Inputs, platform: SparkPlatform) {
  const checks = mapKeyed(step.checks?.(inputs) ?? new Map<string, Check<unknown>[]>(), (all) =>
    all.filter(({ otherwise }) => otherwise === 'quarantined'),
  );
  const referenced = referencedAt(platform, await pinReferences(platform, [...checks.values()].flat()));
  const subject = { name: step.name, samples: false, referenced };
  return mapKeyed(results, (rows, key) => new CheckSet(checks.get(key) ?? [], rows, subject).kept);
}
