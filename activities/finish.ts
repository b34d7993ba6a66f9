import { Context } from '@temporalio/activity';
import type { Client } from '@temporalio/client';
import type { Logger } from 'pino';
import { findPipeline, type Pipeline } from '../dag/pipeline';
import { MINUTE } from '../graph/time/duration';
import { spanOf } from '../graph/time/interval';
import { qualify } from '../sparkutils/tables/table-name';
import { seriesOf } from '../state/admission';
import type { Dependencies } from './dependencies';
import { stopLeftovers } from '../state/orphaned-queries';
import type { Ending, Request } from './messages';
import { observe } from './observe';
import { dropScratch } from '../state/scratch';
import { countedAs, countedOver } from '../steps/shared/checks';
import { thisRun } from './this-run';

/** Tidies up after a run, records how its intervals ended, gives up its claims, and wakes the pipelines that it triggers. */
export async function finish(
  { run, result, began, fingerprint, read, footprint, triggers, scratch, parentRunId }: Request<'finish'>,
  dependencies: Dependencies,
  log: Logger,
): Promise<Ending> {
  const { pipelines, records, platform } = dependencies;
  const { workflowId, runId } = thisRun();
  try {
    // After a time-out, or the death of a worker, the workflow has gone on and the query has not ended.
    await stopLeftovers(dependencies, runId);
    if (scratch) {
      await dropScratch(platform().with({ database: run.database, signal: AbortSignal.timeout(MINUTE) }), runId);
    }
  } catch (error) {
    log.warn({ err: error }, 'Spark did not tidy up after the run; "headrace maintain" will');
  }

  const span = countedOver(run, began);
  for (const check of result.status === 'done' && span.to <= began ? result.checks : []) {
    if (check.rows === undefined) continue;
    await records.rowCounts.note(
      seriesOf(findPipeline(pipelines, run.pipeline), run),
      countedAs(check),
      span,
      check.rows,
    );
  }
  const made = result.steps.flatMap(({ written }) => (written ? { ...written, version: written.snapshot } : []));
  if (run.interval && result.status !== 'cancelled' && !(await records.writes.anyUndone(made))) {
    const pipeline = findPipeline(pipelines, run.pipeline);
    const spans = pipeline.schedule.grid.split(spanOf(run.interval));
    const outputs = footprint?.outputs.map((output) => ({ ...output, ofOneInterval: spans.length === 1 }));
    const done = result.status === 'done' ? { fingerprint, inputs: read, ...footprint, outputs } : undefined;
    // A run that began before an interval was over has seen only part of it, so that one is still missing.
    const closed = spans.filter(({ to }) => to <= began);
    await records.intervals.note(seriesOf(pipeline, run), closed, {
      id: workflowId,
      done,
      triggers: triggers ?? [],
    });
  }
  await records.claims.release(runId);

  const written = made.map(({ table }) => table);
  await wakeTriggered(Context.current().client, pipelines, written, run.database).catch((error: unknown) => {
    log.warn({ err: error }, 'a triggered pipeline was not woken, and will see the new rows at its next look');
  });

  await observe(dependencies, run, parentRunId, result);

  const settled = result.steps.filter(
    ({ kind, status }) => status === 'skipped' || (kind === 'fan-out' && status === 'done'),
  );
  return { settled: settled.map(({ name }) => name) };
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
  for (const { name, options } of pipelines) {
    if (!options.triggeredBy?.some((table) => tables.includes(qualify(table.name, database)))) continue;
    const schedule = client.schedule.getHandle(name);
    if (!(await schedule.describe()).state.paused) await schedule.trigger('BUFFER_ONE');
  }
}
