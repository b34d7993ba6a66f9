// An extract, from top to bottom: run the generator into a table of text, convert that into one of rows, and check those.
import { ONLY } from '../../dag/keyed';
import { checksOf, type ExtractStep } from '../../dag/step';
import type { CheckOutcome, StepOutcome } from '../../graph/results';
import type { Increment } from '../../graph/run-plan';
import type { Table } from '../../sparkutils';
import { quoteAll } from '../../sparkutils/errors';
import type { Plan } from '../../sparkutils/plan/plan';
import { pinReferences } from '../../sparkutils/quality/references';
import { type Sent, textFieldsOf } from '../../sparkutils/sources/code/batches';
import { conformText } from '../../sparkutils/sources/code/conform';
import { rowsOfFiles } from '../../sparkutils/sources/files/source';
import { stageWrite } from '../../sparkutils/write/write';
import { scratchTable } from '../../state/scratch';
import { BatchTable } from '../runtime/batch-table';
import { checkSetsOf, quarantineBadRows, runChecksNow, subjectOf } from '../runtime/checks';
import type { StepContext } from '../runtime/context';
import { withInputs } from '../runtime/inputs';
import { warning } from '../runtime/warnings';
import { optionsFor, outcomeOf, runStepCode } from '../user-code/run';
import { beginCursor, cursorAt, endCursor } from './cursor';
import type { CodeOfExtract } from './define';

export function runExtract(step: CodeOfExtract, given: StepContext): Promise<StepOutcome> {
  return withInputs(step, given, async (inputs, context) => {
    const platform = context.platform();
    const begun = await beginCursor(step, context);
    const batches = new BatchTable(platform, context.runId, textFieldsOf(step.fields));
    const table = scratchTable(context.runId, step.fields);
    try {
      const { value, skipped, metrics, report } = await runStepCode(step, inputs, context, {
        ...optionsFor(step, context),
        cursor: cursorAt(step, begun?.from),
        onRows: (batch) => batches.add(batch),
        beforeRestart: () => batches.clear().then(context.stopQueries),
      });
      const noted = { metrics, report: report && context.log.mask(report) };
      if (skipped !== undefined) return { ...outcomeOf(step, { skipped }, context), ...noted };
      return { ...(await store(step, await batches.rows(), value as Sent, table, begun, context)), ...noted };
    } catch (error) {
      await platform.store.drop(platform.engine, platform.qualify(table.name)).catch(() => undefined);
      throw error;
    } finally {
      await batches.clear();
    }
  });
}

async function store(
  step: ExtractStep,
  text: Plan,
  sent: Sent,
  table: Table,
  begun: Increment | undefined,
  context: StepContext,
): Promise<StepOutcome> {
  const platform = context.platform();
  const name = `step ${step.name}`;
  const conformed = conformText(text, step);
  const staged = await stageWrite(platform, rowsOfFiles(step, platform.engine, conformed.rows), table, 'replace', {
    subject: subjectOf(context, step, table.name),
  });
  const version = await platform.store.publish(platform.engine, staged);
  const quarantined = conformed.rejects ? await quarantineBadRows(context, step, name, conformed) : [];
  const arrived = quarantined.reduce((rows, { offenders }) => rows + offenders, staged.rows);
  if (arrived !== sent.rows) throw new Error(`It has yielded ${sent.rows} rows, and ${arrived} have arrived.`);

  const references = await pinReferences(platform, checksOf(step));
  const output = {
    step: step.name,
    scratch: { [ONLY]: { table: staged.table, version } },
    ...(references.length > 0 && { references }),
  };
  const stored = { ...context, upstream: context.upstream.with(output) };
  const rows = stored.upstream.rows({ step, key: ONLY });
  const own = checkSetsOf(stored, step, new Map([[ONLY, rows]]), new Map(), 'now');
  const checks = await runChecksNow(stored, step, [...own.values()]);
  const ended = begun && (await endCursor(step, begun, own.get(ONLY)?.kept ?? rows, context));
  return {
    handoff: { ...output, ...(ended && { increments: [ended.increment] }) },
    read: [{ table: name, rows: staged.rows, snapshot: null }],
    checks: [...absences(step, sent), ...quarantined, ...checks, ...(ended?.warnings ?? [])],
  };
}

function absences(step: ExtractStep, { absent }: Sent): CheckOutcome[] {
  const text = `No row has ${quoteAll(absent)}, which ${absent.length > 1 ? 'are' : 'is'} therefore null.`;
  return absent.length > 0 ? [warning(step, 'reading', `step ${step.name}`, text)] : [];
}
