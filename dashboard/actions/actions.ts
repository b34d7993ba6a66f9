// All that can be done through the dashboard. Its forms, its JSON API and the API's description are made from this list.
import { z } from 'zod';
import { answerApproval, type WaitingStep } from '../../client/approvals';
import { awaitClosing, cancelRun, pauseBackfill, requireRerunnable } from '../../client/control';
import { findRun } from '../../client/past-runs';
import { idFor, startBackfill, startRun } from '../../client/runs';
import { pauseSchedule } from '../../client/schedule-states';
import { startOnce } from '../../client/start-once';
import { withoutPasswords } from '../../dag/params';
import type { Pipeline } from '../../dag/pipeline';
import { type BackfillInput, readBackfillInput } from '../../graph/backfill';
import { faultInAuthor } from '../../graph/decisions';
import { InvalidRunError } from '../../graph/errors';
import { requireFit } from '../../graph/rerun';
import { parseInput, readRunInput, type RerunInput, type Run, type RunInput, sharedInput } from '../../graph/run-input';
import { runName } from '../../graph/run-plan';
import type { ActionOutcome } from '../../records/actions';
import { environmentOf } from '../../sparkutils/tables/environment-name';
import { candidatesOf } from '../../state/backfill';
import { dryRunOf } from '../../state/backfill-page';
import { paramsOf } from '../../state/interval-states';
import { pipelineNamed, type Sources } from '../sources';

export interface Doer extends Sources {
  readonly actor: string;
  /** The end of the id of what it starts. A repeat of the request has the same, and so starts nothing. */
  readonly ending: string;
}

export interface Action {
  /** What its subject is: a pipeline's name, or the id of a run or a backfill. */
  readonly on: 'pipelines' | 'runs';
  readonly verb: string;
  readonly summary: string;
  readonly input: z.ZodObject;
  perform(subject: string, input: unknown, doer: Doer): Promise<ActionOutcome>;
}

function action<Shape extends z.ZodRawShape>(
  [on, verb]: [Action['on'], string],
  summary: string,
  shape: Shape,
  perform: (subject: string, input: z.output<z.ZodObject<Shape>>, doer: Doer) => Promise<ActionOutcome>,
): Action {
  const input = z.strictObject(shape, `must be an object with ${Object.keys(shape).join(', ') || 'nothing in it'}`);
  return {
    on,
    verb,
    summary,
    input,
    perform: (subject, given, doer) => perform(subject, parseInput(input, given), doer),
  };
}

const text = (description: string) => z.string('must be text').describe(description);
const flag = (description: string) => z.boolean('must be true or false').describe(description).optional();

const range = {
  start: text('The first interval, such as 2024-01-31').optional(),
  end: text('The last interval').optional(),
  params: sharedInput.params.describe("The pipeline's parameters"),
  database: sharedInput.database.describe('Where plain table names live'),
};

const backfillOptions = {
  ...range,
  onlyMissing: flag('Intervals that no run has finished, or whose rows are gone'),
  onlyFailed: flag('Intervals whose last run failed'),
  onlyStale: flag('Intervals whose input or code has changed'),
  downstream: flag('Then all that depends on them'),
  concurrency: z.int('must be a whole number').describe('How many runs at once').optional(),
};

const answer = {
  step: text('Of this very run. Without it, the one step that waits in it or in a run that it has started').optional(),
  reason: text('Why').optional(),
};

export const REPAIR = action(
  ['pipelines', 'repair'],
  'Start a backfill: of all intervals in the range, or of those that an only… option picks',
  backfillOptions,
  async (name, given, doer) => {
    const pipeline = pipelineNamed(doer, name);
    const { input, passwords } = withoutPasswords(pipeline, backfillOf(pipeline, given, doer));
    doer.keepPasswords(passwords);
    // With the memo, it is listed under its pipeline before a worker has taken it up.
    const start = {
      id: idFor(`backfill ${name}`, doer.ending),
      request: ['backfill', input],
      memo: { pipeline: name },
    };
    const id = await startOnce(doer.client, start, (as) => startBackfill(doer.client, input, doer.taskQueue, as));
    return { id, message: `Backfilling ${name} as ${id}.` };
  },
);

export const ACTIONS: readonly Action[] = [
  action(
    ['pipelines', 'run'],
    'Start a run',
    { date: text('One interval, in place of start and end').optional(), ...range },
    (name, given, doer) => {
      const pipeline = pipelineNamed(doer, name);
      const { input, passwords } = withoutPasswords(pipeline, {
        ...given,
        database: inProduction(given.database, doer),
      });
      const { run } = pipeline.plan(readRunInput(input, { pipeline, defaultDatabase: doer.database }));
      doer.keepPasswords(passwords);
      return start(run, input, doer);
    },
  ),
  REPAIR,
  ...(['pause', 'resume'] as const).flatMap((verb) => [
    action(['pipelines', verb], `${verb === 'pause' ? 'Pause' : 'Resume'} the schedule`, {}, async (name, _, doer) => {
      if (!pipelineNamed(doer, name).options.schedule) throw new InvalidRunError(`${name} has no schedule.`);
      await pauseSchedule(doer.client, name, verb, `${verb}d by ${doer.actor}`);
      return { message: verb === 'pause' ? `Paused ${name}.` : `Resumed ${name}.` };
    }),
    action(['runs', verb], `${verb === 'pause' ? 'Pause' : 'Resume'} a backfill`, {}, async (id, _, doer) => ({
      message: await pauseBackfill(doer.client, await ownRun(id, doer), verb),
    })),
  ]),
  action(['runs', 'cancel'], 'Cancel a run or a backfill', {}, async (id, _, doer) => ({
    message: await cancelRun(doer.client, await ownRun(id, doer)),
  })),
  action(
    ['runs', 'rerun'],
    'Run again what a run has not finished',
    { from: text('Also this step or group, and all after it').optional() },
    (id, { from }, doer) => rerun({ rerunOf: id, from }, doer),
  ),
  action(
    ['runs', 'mark'],
    'Take failed steps as done, and run the rest',
    {
      steps: z.array(text('A step'), "must be a list of steps' names").min(1, 'must name a step'),
      reason: z.string('must say why').describe('Why'),
      result: z.unknown().describe("In place of the step's own").optional(),
    },
    (id, given, doer) => rerun({ rerunOf: id, mark: { ...given, ...authorOf(doer, given.reason) } }, doer),
  ),
  ...(['approve', 'reject'] as const).map((verb) =>
    action(
      ['runs', verb],
      `${verb === 'approve' ? 'Approve' : 'Reject'} a step that waits`,
      answer,
      async (id, { step, reason }, doer) => {
        const given = { step, approved: verb === 'approve', ...authorOf(doer, reason) };
        // A run that it has started may have a step of the same name, with a question that this person has not seen.
        const options = { ownOnly: step !== undefined, spell: (each: WaitingStep) => `${each.step} of ${each.id}` };
        return { message: await answerApproval(doer.client, await ownRun(id, doer), given, options) };
      },
    ),
  ),
];

/** The intervals that a repair with this input would run now. */
export function previewRepair(name: string, given: unknown, sources: Sources): ReturnType<typeof dryRunOf> {
  const input = backfillOf(pipelineNamed(sources, name), parseInput(REPAIR.input, given), sources);
  return dryRunOf(readBackfillInput(input), sources.pipelines, sources, AbortSignal.timeout(PREVIEW_MS));
}

const PREVIEW_MS = 120_000;

function backfillOf(pipeline: Pipeline, given: Omit<BackfillInput, 'pipeline'>, sources: Sources): BackfillInput {
  const input = { ...given, pipeline: pipeline.name, database: inProduction(given.database, sources) };
  candidatesOf(pipeline, readBackfillInput(input));
  return input;
}

/** An environment is for the code in someone's folder, which the worker does not have. */
function inProduction(given: string | undefined, sources: Sources): string {
  const database = given ?? sources.database;
  requireNoEnvironment(environmentOf(database));
  return database;
}

function requireNoEnvironment(environment: string | undefined): void {
  if (environment === undefined) return;
  throw new InvalidRunError(
    `The worker does not have the code of the environment ${environment}. Use the command line, in the folder that has it.`,
  );
}

function authorOf<Reason>({ actor: by }: Doer, reason: Reason) {
  const fault = faultInAuthor({ by, reason });
  if (fault !== undefined) throw new InvalidRunError(fault);
  return { by, reason };
}

/** The namespace may hold other programs' workflows. */
async function ownRun(id: string, doer: Doer): Promise<string> {
  const { pipeline } = await findRun(doer.client, id);
  if (!(await doer.records.runs.newestWithId(id))) pipelineNamed(doer, pipeline);
  return id;
}

async function rerun(input: RerunInput, doer: Doer): Promise<ActionOutcome> {
  const earlier = await doer.records.runs.newestWithId(input.rerunOf);
  if (earlier?.result) await awaitClosing(doer.client, input.rerunOf);
  const { pipeline, interval, env } = await requireRerunnable(doer.client, input.rerunOf);
  requireNoEnvironment(env);
  const own = pipelineNamed(doer, pipeline);
  const params = earlier && paramsOf(earlier.series);
  if (earlier?.result && params && own.takes(params)) {
    // The worker would refuse the same, but leave a failed run behind.
    requireFit(own.plan({ ...earlier.result, params, conf: {} }), earlier.result.steps, input);
  }
  return start({ pipeline, intervalName: interval }, input, doer);
}

async function start(
  run: Pick<Run, 'pipeline' | 'intervalName'>,
  input: RunInput | RerunInput,
  doer: Doer,
): Promise<ActionOutcome> {
  const { client, taskQueue, ending } = doer;
  const request = { id: idFor(runName(run), ending), request: ['run', run.pipeline, input] };
  const id = await startOnce(client, request, (as) => startRun(client, run, input, taskQueue, as));
  return { id, message: `Running ${runName(run)} as ${id}.` };
}
