import { ONLY } from '../../dag/keyed';
import { checksOf } from '../../dag/step';
import { rowCount } from '../../graph/figures';
import type { StepOutcome } from '../../graph/results';
import type { Dataset } from '../../sparkutils';
import { CheckSet } from '../../sparkutils/quality/check-set';
import { pinReferences, referencedAt } from '../../sparkutils/quality/references';
import { writeToPostgres } from '../../sparkutils/write/postgres/write';
import { addressOf } from '../../state/services';
import { runChecksNow, subjectOf } from '../runtime/checks';
import type { StepContext } from '../runtime/context';
import { withInputs } from '../runtime/inputs';
import type { WritePostgresStep } from './define';

export function runPostgresWrite(step: WritePostgresStep, given: StepContext): Promise<StepOutcome> {
  return withInputs(step, given, async (inputs, context) => {
    const { table, change, samples } = step;
    const platform = context.platform();
    const references = await pinReferences(platform, checksOf(step));
    const subject = {
      ...subjectOf(context, step, `the rows for ${table}`),
      referenced: referencedAt(platform, references),
    };
    const own = new CheckSet(checksOf(step), inputs.get(ONLY) as Dataset<unknown>, subject);
    const checks = await runChecksNow(context, step, [own]);

    const address = addressOf(step.url, context);
    const rows = await writeToPostgres(own.kept, { address, table, change, samples, signal: context.signal });
    return {
      handoff: { step: step.name, value: { rows }, ...(references.length > 0 && { references }) },
      checks,
      report: `Wrote ${rowCount(rows)} to ${table} in ${address.url}.`,
    };
  });
}
