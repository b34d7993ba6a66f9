import { Context } from '@temporalio/activity';
import { findPipeline } from '../dag/pipeline';
import { NotYet } from '../graph/errors';
import { admit, claimSlot } from '../state/admission';
import { planBackfillPage } from '../state/backfill-page';
import { createStepRunner } from '../steps/kinds';
import type { Attempt } from '../steps/user-code/attempt';
import { sendAlert } from '../steps/user-code/run';
import { publishWrite } from '../steps/write/run';
import { attempt } from './attempt';
import type { Dependencies } from './dependencies';
import { finish } from './finish';
import type { Action, Reply, Request } from './messages';
import { outputsAt } from './past-run';
import { plan } from './plan';
import { searchability } from './search-attributes';

type Handlers = { [A in Action]: (request: Request<A>, attempt: Attempt) => Promise<Reply<A>> };

/**
 * An activity's type is its step's name, for the Web UI to show. Temporal hands every type that has no function of
 * its own to the one named `default`, which therefore answers them all.
 */
export function createActivities(dependencies: Dependencies) {
  const { records, pipelines } = dependencies;
  const runStep = createStepRunner(dependencies);
  const isSearchable = searchability();
  const labelled = async <Plan>(planned: Plan) => ({
    ...planned,
    searchable: await isSearchable(Context.current().client),
  });
  const handlers: Handlers = {
    plan: (request, current) => plan(request, current, dependencies).then(labelled),
    'plan-backfill': (request, { signal }) => planBackfillPage(request, pipelines, dependencies, signal).then(labelled),
    reuse: async ({ of, page }) => ({ outputs: await outputsAt(of, page) }),
    admit: async (request, current) =>
      orRetry(request, await admit(findPipeline(pipelines, request.run.pipeline), request, current, dependencies)),
    claim: async (request, current) => orRetry(request, await claimSlot(request, current, records)),
    release: ({ part }, { runId }) => records.claims.release(runId, part).then(() => null),
    read: runStep,
    transform: runStep,
    stage: runStep as Handlers['stage'],
    publish: (request, current) => publishWrite(request, current, dependencies),
    task: runStep,
    sense: runStep,
    finish: (request, current) => finish(request, current, dependencies),
    alert: ({ on, result }, current) => sendAlert(on, result, { ...dependencies, ...current }).then(() => null),
  };

  const answer = <A extends Action>(request: Request<A>): Promise<Reply<A>> => {
    const { action, step, item } = request as { action: A; step?: string; item?: { index: number } };
    const about = { pipeline: Context.current().info.workflowType, step, item: item?.index, action };
    return attempt(dependencies, about, (current) => handlers[action](request, current));
  };
  return { default: answer };
}

/** Fails in place of answering with a wait, if the workflow has asked for that. Temporal then asks again by itself. */
function orRetry<Answer extends object>({ patient: retries }: { readonly patient?: true }, answer: Answer): Answer {
  if (retries && 'waitingFor' in answer) throw new NotYet(`waiting for ${String(answer.waitingFor)}`);
  return answer;
}
