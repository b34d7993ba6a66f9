import type { Step } from '../../dag/step';
import { seconds } from '../../graph/figures';
import type { Series } from '../../records/intervals';
import { paramsOf } from '../../state/interval-states';
import { badge, html, link, moment, type Page, separated, table } from '../layout';
import { paths } from '../paths';
import { stepsDiagram } from '../pictures/steps';
import type { PageRequest } from '../sources';
import { stateQueryOf, type Subject } from './interval';
import { intervals } from './pipeline-intervals';
import { plots } from './pipeline-plots';
import { scheduleOf } from './pipelines';
import { intervalNameOf, stateOfRun } from './run';

const [PLOTTED_RUNS, LISTED_RUNS, LISTED_SERIES] = [90, 10, 12];

export async function pipelinePage(
  request: PageRequest,
  subject: Subject & { all: readonly Series[] },
  until: string | undefined,
): Promise<Page> {
  const { pipeline, series, all } = subject;
  const stateQuery = await stateQueryOf(subject, request);
  const runs = await request.sources.records.runs.latest(series, PLOTTED_RUNS);
  const steps = stepsOf(subject);
  const choices = [...new Set([...all.filter((each) => each === series || each.variant === '{}'), ...all])]
    .slice(0, LISTED_SERIES)
    .map((each) => {
      const name = `${each.database}${each.variant === '{}' ? '' : ` ${each.variant}`}`;
      return each === series ? html`<b>${name}</b>` : link(paths.pipeline(each), name);
    });
  const listed = runs
    .slice(0, LISTED_RUNS)
    .map(async (run) => [
      link(paths.run(run.runId), run.workflowId),
      badge(await stateOfRun(run, request, stateQuery.open)),
      intervalNameOf(run, pipeline),
      moment(run.beganMs),
      run.result && seconds(run.result.ms),
    ]);

  return {
    title: pipeline.name,
    body: html`<p class="quiet">
        ${separated([pipeline.options.description, scheduleOf(pipeline), choices.length > 0 && html`in the database ${separated(choices, ' | ')}`].filter(Boolean), ' · ')}
      </p>
      ${await intervals(request, stateQuery, steps, until)}
      ${
        steps.length > 0 &&
        html`<h2>Steps</h2>
          ${stepsDiagram(pipeline.name, steps)}`
      }
      ${plots(runs, subject)}
      <h2>Latest runs</h2>
      ${table(['Run', 'Result', 'Interval', 'Started', 'Took'], await Promise.all(listed), html`None yet. Start one: <code>headrace run ${pipeline.name}</code>`)}`,
  };
}

/** Parameters that the records leave out, or that the code no longer takes, may keep the graph from being built. */
function stepsOf({ pipeline, series }: Subject): Step[] {
  const { grid: time } = pipeline.schedule;
  try {
    return [
      ...pipeline.steps({ interval: time.intervalOf(time.closedBy(Date.now())), params: paramsOf(series) }).values(),
    ];
  } catch {
    return pipeline.sampleSteps();
  }
}
