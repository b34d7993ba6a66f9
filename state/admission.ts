// Letting runs and steps wait their turn.
import { Context } from '@temporalio/activity';
import { findPipeline, type Pipeline } from '../dag/pipeline';
import { tablesOf } from '../dag/step';
import type { Run } from '../graph/run-plan';
import { type Span, spanOf } from '../graph/time/interval';
import type { Claim, Claimant } from '../records/claims';
import type { Series } from '../records/intervals';
import type { Records } from '../records/records';
import { FinalError } from '../steps/user-code/failure';
import type { Dependencies } from '../activities/dependencies';
import { NotYet } from '../activities/failure';
import type { Reply, Request } from '../activities/messages';
import { stillOpen } from './open-runs';
import { Selection } from './staleness';
import { currentPin } from './table-intervals';
import { thisRun } from '../activities/this-run';

/** The part under which a run holds its place among the active. No step can have this name. */
const ACTIVE = ' active';

export function seriesOf(pipeline: Pipeline, { database, params }: Pick<Run, 'database' | 'params'>): Series {
  return { pipeline: pipeline.name, database, variant: pipeline.variantOf(params) };
}

/** A run first claims its interval, then waits for the one before, and only then takes a place among the active. */
export async function admit(
  { run, maxActiveRuns, patient }: Request<'admit'>,
  { pipelines, records, platform }: Dependencies,
): Promise<Reply<'admit'>> {
  const pipeline = findPipeline(pipelines, run.pipeline);
  const own = { ...thisRun(), part: '' };

  if (run.interval) {
    const span = spanOf(run.interval);
    const blocker = await blockerOf({ ...own, resource: intervalsOf(run), span }, 1, records);
    if (blocker) return waiting(`${blocker.workflowId}, which has the same interval`, patient);
    const before = pipeline.options.dependsOnPast
      ? await runBefore(pipeline, run, span, { records, platform })
      : undefined;
    if (before) {
      // That run may be queued behind this one for a place among the active.
      await records.claims.release(own.runId, ACTIVE);
      return waiting(`${before.workflowId}, which has the interval before`, patient);
    }
  }
  if (
    maxActiveRuns !== undefined &&
    (await blockerOf({ ...own, part: ACTIVE, resource: `runs ${run.pipeline}` }, maxActiveRuns, records))
  ) {
    return waiting(`one of ${maxActiveRuns} active runs to end`, patient);
  }

  const { triggeredBy = [] } = pipeline.options;
  return {
    triggers: await Promise.all(
      triggeredBy.map((table) => currentPin(table, platform().with({ database: run.database }))),
    ),
  };
}

export async function claimSlot(
  { pool, part, priority = 0, patient }: Request<'claim'>,
  records: Records,
): Promise<Reply<'claim'>> {
  const blocker = await blockerOf({ ...thisRun(), part, priority, resource: `pool ${pool.name}` }, pool.slots, records);
  if (!blocker) return {};
  // A table's turn is a pool too, with a name that no user's pool can have.
  return waiting(
    pool.name.includes(' ') ? `${blocker.workflowId}, which writes ${pool.name}` : `a slot in pool ${pool.name}`,
    patient,
  );
}

const intervalsOf = ({ pipeline, database }: Run) => `intervals ${pipeline} ${database}`;

function waiting(waitingFor: string, patient: boolean | undefined): { waitingFor: string } {
  if (patient) throw new NotYet(`waiting for ${waitingFor}`);
  return { waitingFor };
}

/** Whom a claim must wait for, if anyone. */
async function blockerOf(claim: Claim, capacity: number, records: Records): Promise<Claimant | undefined> {
  for (;;) {
    const { claims } = records;
    const ahead = await (claim.priority === undefined
      ? claims.enqueue(claim)
      : claims.enqueueByPriority(claim, capacity));
    if (ahead.length < capacity) return undefined;
    // Only the holders are looked up. Those who wait behind them are found out when their turn comes.
    const holders = ahead.slice(0, capacity);
    if ((await stillOpen(holders, records, Context.current().client)).length === holders.length) return holders[0];
  }
}

/** The open run of the interval before. If there is none and that interval is not done, waiting could not help. */
async function runBefore(
  pipeline: Pipeline,
  run: Run,
  span: Span,
  { records, platform }: Pick<Dependencies, 'records' | 'platform'>,
): Promise<Claimant | undefined> {
  const { grid, startMs = -Infinity } = pipeline.schedule;
  const before = grid.closedBy(span.from);
  if (before.from < startMs) return undefined;

  const claimants = await records.claims.claimantsOf(intervalsOf(run), before);
  // One that also wants this run's interval is queued behind it, as are all after that one. They must not be waited for.
  const behind = await records.claims.claimantsOf(intervalsOf(run), span);
  const firstBehind = claimants.findIndex(({ runId }) => behind.some((other) => other.runId === runId));
  const ahead = firstBehind < 0 ? claimants : claimants.slice(0, firstBehind);
  const [open] = await stillOpen(ahead, records, Context.current().client);
  if (open) return open;

  const scope = { series: seriesOf(pipeline, run), params: run.params, span: before };
  const record = (await records.intervals.within(scope.series, before))(before);
  if (record && !record.failed) {
    const selection = new Selection(pipeline, scope, () => platform().with({ database: run.database }), records);
    // Other tables may well be emptied by whoever takes their rows.
    const builtOn = [...pipeline.steps(run).values()]
      .filter((step) => step.kind !== 'write' || step.update)
      .flatMap((step) => [...tablesOf(step).values()].map(({ table }) => table));
    if (!(await selection.isLost(before, record, builtOn))) return undefined;
  }
  const problem = !record ? 'which has not run' : record.failed ? 'which has failed' : 'whose rows are gone';
  throw new FinalError(
    `it depends on ${grid.nameOf(before)}, ${problem}. Run that first: headrace backfill ${pipeline.name} --only-missing --only-failed`,
  );
}
