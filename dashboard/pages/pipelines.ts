import { describeSchedule, describeTiming } from '../../client/schedules';
import type { Pipeline } from '../../dag/pipeline';
import { seconds } from '../../graph/figures';
import { overviewOf } from '../../state/interval-states';
import { badge, html, link, moment, type Page, separated, table } from '../layout';
import { paths } from '../paths';
import type { PageRequest } from '../sources';
import { stateQueryOf } from './interval';
import { intervalNameOf, stateOfRun } from './run';

export function scheduleOf({ name, options: { schedule, triggeredBy } }: Pipeline): string {
  return schedule
    ? describeTiming({ name, schedule, triggeredBy: triggeredBy?.map((each) => each.name) })
    : 'no schedule';
}

export async function pipelinesPage(request: PageRequest): Promise<Page> {
  const rows = await Promise.all(
    request.sources.pipelines.map(async (pipeline) => {
      const { name, options } = pipeline;
      const [last] = await request.sources.records.runs.latest({ pipeline: name }, 1);
      return [
        html`${link(paths.pipeline({ pipeline: name }), name)}<br /><span class="quiet">${options.description}</span>`,
        await troubleOf(pipeline, request),
        scheduleOf(pipeline),
        await nextRunOf(pipeline, request),
        last
          ? link(
              paths.run(last.runId),
              html`${badge(await stateOfRun(last, request))}
                <span class="whole">${intervalNameOf(last, pipeline)}</span>`,
            )
          : html`<span class="quiet">none yet</span>`,
        last && moment(last.beganMs),
        html`<span class="whole">${last?.result && seconds(last.result.ms)}</span>`,
      ];
    }),
  );
  const headings = ['Pipeline', 'Needs attention', 'Schedule', 'Next run', 'Last result', 'Started', 'Took'];
  return { title: 'Pipelines', body: table(headings, rows, 'There are none. List them in headrace.config.ts.') };
}

/** The last result may well be good while an earlier interval has failed or never run. */
async function troubleOf(pipeline: Pipeline, request: PageRequest) {
  const series = { pipeline: pipeline.name, database: request.sources.database, variant: '{}' };
  const past = await overviewOf(await stateQueryOf({ pipeline, series }, request));
  const states = new Set(past.problemsUntil(past.span?.to ?? 0).map(({ state }) => state));
  return states.size > 0 && link(paths.pipeline(series), separated([...states].sort().map(badge), ' '));
}

async function nextRunOf({ name, options }: Pipeline, request: PageRequest) {
  if (!options.schedule) return '';
  const found = await request.temporal((client) => describeSchedule(client, name));
  if (request.down.temporal) return 'unknown';
  if (!found) return html`not applied: <code>headrace schedule apply</code>`;
  if (found.state.paused) return 'paused';
  const [next] = found.info.nextActionTimes;
  return options.triggeredBy ? 'when ready' : next && moment(next.getTime());
}
