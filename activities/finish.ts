import { Context } from '@temporalio/activity';
import type { Client } from '@temporalio/client';
import type { Pipeline } from '../dag/pipeline';
import { MINUTE } from '../graph/time/duration';
import { environmentOf } from '../sparkutils/tables/environment-name';
import { qualify } from '../sparkutils/tables/table-name';
import { stopOrphanedQueries } from '../state/orphaned-queries';
import { recordRunEnd } from '../state/run-end';
import { dropScratch } from '../state/scratch';
import type { Attempt } from '../steps/user-code/attempt';
import type { Dependencies } from './dependencies';
import type { FinishReply, Request } from './messages';
import { observe } from './observe';

/** Tidies up after a run, records how its intervals ended, gives up its claims, and wakes the pipelines that it triggers. */
export async function finish(
  request: Request<'finish'>,
  { workflowId, runId, workerLog: log }: Attempt,
  dependencies: Dependencies,
): Promise<FinishReply> {
  const { run, result, scratch, parentRunId } = request;
  const { pipelines, records, platform } = dependencies;
  try {
    // After a time-out, or the death of a worker, the workflow has gone on and the query has not ended.
    await stopOrphanedQueries(dependencies, runId);
    if (scratch) {
      await dropScratch(platform().with({ database: run.database, signal: AbortSignal.timeout(MINUTE) }), runId);
    }
  } catch (error) {
    log.warn({ err: error }, 'Spark did not tidy up after the run; "headrace maintain" will');
  }

  await dependencies.runFiles?.release(runId);
  await recordRunEnd({ workflowId, runId }, request, pipelines, records);
  await records.claims.release(runId);

  const written = result.steps.flatMap((step) => step.written?.table ?? []);
  await wakeTriggered(Context.current().client, pipelines, written, run.database).catch((error: unknown) => {
    log.warn({ err: error }, 'a triggered pipeline was not woken, and will see the new rows at its next look');
  });

  await observe(dependencies, { workflowId, runId }, run, parentRunId, result);

  const endedWell = result.steps.filter(
    ({ kind, status }) => status === 'skipped' || (kind === 'fan-out' && status === 'done'),
  );
  return { settled: endedWell.map(({ name }) => name) };
}

/**
 * Has each pipeline that these tables trigger look now for what is ready. It is only a nudge: the look goes by the
 * tables' state and not by messages, so a burst of writes, or a nudge that is lost, loses nothing.
 */
export async function wakeTriggered(
  client: Client,
  pipelines: readonly Pipeline[],
  tables: readonly string[],
  database: string,
): Promise<void> {
  if (environmentOf(database) !== undefined) return;
  for (const { name, options } of pipelines) {
    if (!options.triggeredBy?.some((table) => tables.includes(qualify(table.name, database)))) continue;
    const schedule = client.schedule.getHandle(name);
    if (!(await schedule.describe()).state.paused) await schedule.trigger('BUFFER_ONE');
  }
}
