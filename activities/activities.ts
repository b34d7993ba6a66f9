import { Context } from '@temporalio/activity';
import { runName } from '../graph/run-plan';
import { admit, claimSlot } from '../state/admission';
import { type Attempt, attempt } from './attempt';
import { planBackfillPage } from '../state/backfill';
import type { Dependencies } from './dependencies';
import { finish } from './finish';
import type { Action, Reply, Request } from './messages';
import { plan } from './plan';
import { createStepRunner } from '../steps/kinds';
import { searchability } from './search-attributes';
import { thisRun } from './this-run';
import { sendAlert } from '../steps/user-code/run';

type Handlers = { [A in Action]: (request: Request<A>, attempt: Attempt) => Promise<Reply<A>> };

/**
 * An activity's type is its step's name, for the Web UI to show. Temporal hands every type that has no function of
 * its own to the one named `default`, which therefore answers them all.
 */
export function createActivities(dependencies: Dependencies) {
  const { records } = dependencies;
  const isSearchable = searchability();
  const labelled = async <Plan>(planned: Plan) => ({
    ...planned,
    searchable: await isSearchable(Context.current().client),
  });
  const handlers: Handlers = {
    ...createStepRunner(dependencies),
    plan: (request) => plan(request, dependencies).then(labelled),
    'plan-backfill': (request, { signal }) => planBackfillPage(request, dependencies, signal).then(labelled),
    admit: (request) => admit(request, dependencies),
    claim: (request) => claimSlot(request, records),
    release: ({ part }) => records.claims.release(thisRun().runId, part).then(() => null),
    finish: (request, { log }) => finish(request, dependencies, log),
    async alert({ on, result }, current) {
      const message = {
        success: `${runName(result)} is done.`,
        failure: result.error ?? '',
        'missed-deadline': `${runName(result)} has missed its deadline.`,
      }[on];
      await sendAlert({ on, message, runId: thisRun().workflowId, result }, current, dependencies);
      return null;
    },
  };

  const answer = <A extends Action>(request: Request<A>): Promise<Reply<A>> => {
    const { action, step, item } = request as { action: A; step?: string; item?: { index: number } };
    const about = { pipeline: Context.current().info.workflowType, step, item: item?.index, action };
    return attempt(dependencies, about, (current) => handlers[action](request, current));
  };
  return { default: answer };
}
