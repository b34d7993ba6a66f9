// The part of a pipeline's page that says which intervals are missing or wrong.
import { describeSchedule } from '../../client/schedules';
import type { Step } from '../../dag/step';
import type { Span } from '../../graph/time/interval';
import { mergeNeighbours, overviewOf, type StateQuery, statesOf, type StateSpan } from '../../state/interval-states';
import { badge, html, type Html, link, table } from '../layout';
import { paths } from '../paths';
import { grid, type GridColumn } from '../pictures/grid';
import { repairOf } from '../repair';
import type { PageRequest } from '../sources';
import { type Subject, unknownStateNote } from './interval';
import { resultOf } from './run';

const [PAGE_INTERVALS, MOST_PROBLEMS, MOST_LIVE_RUNS] = [31, 10, 8];

export async function intervals(
  request: PageRequest,
  stateQuery: StateQuery,
  steps: readonly Step[],
  until: string | undefined,
): Promise<Html | undefined> {
  const { pipeline, series } = stateQuery;
  const { grid: time } = pipeline.schedule;
  const past = await overviewOf(stateQuery);
  if (!past.span) return undefined;

  // Only a schedule that ticks makes the intervals since the last run missing.
  const schedule =
    pipeline.options.schedule && (await request.temporal((client) => describeSchedule(client, pipeline.name)));
  const isUsual = series.database === request.sources.database && series.variant === '{}';
  const tick = isUsual && schedule?.state.paused === false ? schedule.info.nextActionTimes[0] : undefined;
  // The interval that the next tick will run is not late yet.
  const due = Math.max(past.span.to, tick ? Math.min(time.closedBy(tick.getTime()).from, time.floor(Date.now())) : 0);
  if (due <= past.span.from) return undefined;
  const pageUntil = (to: number): Span => time.lookBack(time.closedBy(to), PAGE_INTERVALS - 1, past.span?.from);
  const usual = pageUntil(due).from < past.span.to || past.span.to === past.span.from ? due : past.span.to;
  const page = pageUntil(until ? Math.max(time.spanOf(until, until).to, time.next(past.span.from)) : usual);

  let live = 0;
  const columns = await Promise.all(
    (await statesOf(time.split(page), stateQuery)).map(async (each): Promise<GridColumn> => {
      const isAsked = each.state === 'running' && live++ < MOST_LIVE_RUNS;
      return {
        ...each,
        name: time.nameOf(each),
        result: each.run && isAsked ? await resultOf(each.run, request) : each.run?.result,
      };
    }),
  );
  // Only the tables can tell these, so they are known just for the page.
  const recorded = past.problemsUntil(due);
  const isListed = ({ from }: Span) => recorded.some((each) => each.from <= from && from < each.to);
  const details = columns.filter(
    (each) => each.state === 'stale' || (each.state === 'missing' && each.to <= due && !isListed(each)),
  );
  const problems = mergeNeighbours([...recorded, ...details].sort((a, b) => a.from - b.from));
  const pageEnding = (to: number) => paths.pipeline(series, time.nameOf(time.closedBy(to)));
  const newer = Array.from({ length: PAGE_INTERVALS }).reduce<number>((to) => time.next(to), page.to);

  return html`<h2>Needs attention</h2>
    ${unknownStateNote(columns)} ${attention(problems, stateQuery, request, pageEnding)}
    <h2>Intervals</h2>
    <form class="pages" action="${paths.pipeline({ pipeline: pipeline.name })}">
      ${page.from > past.span.from && html`<a rel="prev" href="${pageEnding(page.from)}">← Older</a>`}
      ${page.to < due && html`<a rel="next" href="${pageEnding(Math.min(newer, due))}">Newer →</a>`}
      <input type="hidden" name="database" value="${series.database}" /><input
        type="hidden"
        name="variant"
        value="${series.variant}"
      />
      <label>Up to <input type="date" name="until" required value="${columns.at(-1)?.name.slice(0, 10)}" /></label>
      <button>Show</button>
    </form>
    ${grid(
      series,
      columns,
      steps.map(({ name }) => name),
    )}`;
}

function attention(
  problems: readonly StateSpan[],
  { pipeline, series }: Subject,
  request: PageRequest,
  pageEnding: (to: number) => string,
): Html {
  const rows = problems
    .toSorted((a, b) => b.from - a.from)
    .slice(0, MOST_PROBLEMS)
    .map((stretch) => {
      const name = pipeline.schedule.grid.nameOf(stretch);
      return [
        badge(stretch.state),
        link(
          name.includes('..') ? pageEnding(stretch.to) : paths.interval(series, name),
          html`<span class="whole">${name.replace('..', ' to ')}</span>`,
        ),
        html`<code class="command">${repairOf(pipeline, series, stretch, request.sources.database)}</code>`,
      ];
    });
  return html`${table(['State', 'Intervals', 'To repair them'], rows, 'Nothing.')}
  ${problems.length > rows.length && html`<p class="quiet">There are ${problems.length - rows.length} more before these.</p>`}`;
}
