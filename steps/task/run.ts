import { randomUUID } from 'node:crypto';
import { access } from 'node:fs/promises';
import { resolve } from 'node:path';
import { Context } from '@temporalio/activity';
import { type Keyed, mapKeyed, ONLY } from '../../dag/keyed';
import type { SensorStep, TaskStep } from '../../dag/step';
import { addressOfSession } from '../../sparkutils/spark/client/address';
import { WHOLE_SESSION } from '../../sparkutils/spark/client/stop';
import type { Called } from '../user-code/call';
import { runProgram } from './program';
import type { Attempt } from '../../activities/attempt';
import type { Dependencies } from '../../activities/dependencies';
import { NotYet } from '../../activities/failure';
import type { Request, StepOutcome } from '../../activities/messages';
import { guarded, settleNow } from '../shared/checks';
import type { StepContext } from '../shared/context';
import { intervalsIn } from '../../state/table-intervals';
import { thisRun } from '../../activities/this-run';
import { optionsFor, runStepCode } from '../user-code/run';

export async function runTask(
  step: TaskStep,
  context: StepContext,
  item: Request<'task'>['item'],
  attempt: Attempt,
  dependencies: Dependencies,
): Promise<StepOutcome> {
  const { given, inspections } = guarded(context, (rebuild): Keyed<unknown> =>
    item ? new Map([[ONLY, item.value]]) : mapKeyed(step.inputs, (ref) => rebuild.given(ref)),
  );
  const checks = await settleNow(context, step, inspections);
  attempt.addSecrets(step.program?.env ?? {});
  let called = await runStepCode(step, given, context, attempt, dependencies);
  if (step.program && called.skipped === undefined) {
    called = { ...called, value: await exec(step, called.value, context, attempt) };
  }
  const { value, metrics, report } = called;
  // An item that skips itself has no result, and the others go on.
  if (item) return { metrics, handoff: { step: step.name, item: item.index, value } };
  return { ...outcomeOf(step, called, attempt), checks, metrics, report: report && attempt.output.mask(report) };
}

async function exec(step: TaskStep, args: unknown, { run, platform }: StepContext, attempt: Attempt): Promise<string> {
  // Spark goes on with the query of a client that was killed. In a session that we have named, it can be stopped.
  const session = step.usesSpark && { sessionId: randomUUID(), operationId: WHOLE_SESSION };
  if (session) await attempt.tracking.onOperation?.(session);
  const env = {
    HEADRACE_INTERVAL_START: run.interval?.start,
    HEADRACE_INTERVAL_END: run.interval?.end,
    HEADRACE_DATABASE: run.database,
    HEADRACE_RUN_ID: thisRun().workflowId,
    HEADRACE_ATTEMPT: String(Context.current().info.attempt),
    SPARK_REMOTE: session && addressOfSession(platform().engine.connection.address, session.sessionId),
    // Into a pipe, Python would print only when it ends.
    PYTHONUNBUFFERED: '1',
    ...step.program?.env,
  };
  const lastLine = await runProgram({ args, cwd: step.program?.cwd, env }, optionsFor(step, attempt));
  // The program has done its work, which must not be done again because Spark is away.
  await attempt.stopQueries().catch(() => undefined);
  return lastLine;
}

export async function sense(
  step: SensorStep,
  context: StepContext,
  attempt: Attempt,
  dependencies: Dependencies,
): Promise<StepOutcome> {
  const { awaited } = step;
  const look = async (): Promise<[found: Pick<Called, 'value' | 'skipped'>, what: string]> => {
    if ('test' in awaited) return [await runStepCode(step, new Map(), context, attempt, dependencies), 'its condition'];
    if ('file' in awaited) {
      const value = await access(awaited.file).then(
        () => resolve(awaited.file),
        () => false,
      );
      return [{ value }, `the file ${awaited.file}`];
    }
    const has = await intervalsIn(awaited.table, context.platform(), context.records);
    return [{ value: has(awaited.interval) }, `${awaited.table.name} to have the interval`];
  };
  const [found, what] = await look();
  if (!found.value && found.skipped === undefined) throw new NotYet(`waiting for ${what}`);
  return outcomeOf(step, found, attempt);
}

function outcomeOf(
  { name }: { name: string },
  { value, skipped }: Pick<Called, 'value' | 'skipped'>,
  { output }: Attempt,
): StepOutcome {
  return skipped === undefined ? { handoff: { step: name, value } } : { skipped: output.mask(skipped) };
}
