// The part of a pipeline's page that says which intervals are missing or wrong.
import type { Step } from '../../dag/step';
import { type RunResult } from '../../graph/results';
import type { Span } from '../../graph/time/interval';
import type { RunRecord } from '../../records/runs';
import {
  dueBy,
  mergeNeighbours,
  overviewOf,
  type StateQuery,
  statesOf,
  type StateSpan,
} from '../../state/interval-states';
import { hidden } from '../forms';
import { badge, html, type Html, link, linkButton, quiet, section, table, whole } from '../layout';
import { paths } from '../paths';
import { grid, type GridColumn } from '../pictures/grid';
import { repairFormOf, repairOf } from '../repair';
import type { PageRequest } from '../request';
import { inAddress } from '../variants';
import { type Subject, unknownStateNote } from './interval';

const [PAGE_INTERVALS, MOST_PROBLEMS, MOST_LIVE_RUNS] = [31, 10, 8];

export async function intervals(
  request: PageRequest,
  stateQuery: StateQuery,
  steps: readonly Step[],
  nextTick: Date | undefined,
): Promise<Html | undefined> {
  const { pipeline, series } = stateQuery;
  const { grid: time } = pipeline.schedule;
  const past = await overviewOf(stateQuery);
  if (!past.span) return undefined;

  const until = request.query('until');
  const isUsual = series.database === request.sources.database && series.variant === '{}';
  const due = dueBy(pipeline, past.span, isUsual ? nextTick : undefined);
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

  const pager = html`<form class="pages" action="${paths.pipeline({ pipeline: pipeline.name })}">
    ${page.from > past.span.from && html`<a class="button" rel="prev" href="${pageEnding(page.from)}">← Older</a>`}
    ${page.to < due && html`<a class="button" rel="next" href="${pageEnding(Math.min(newer, due))}">Newer →</a>`}
    ${hidden('database', series.database)}${hidden('variant', inAddress(series.variant))}
    <label>Up to <input type="date" name="until" required value="${columns.at(-1)?.name.slice(0, 10)}" /></label>
    <button>Show</button>
  </form>`;

  return html`<div id="attention">
      ${unknownStateNote(columns)}
      ${problems.length > 0 && section('Needs attention', attention(problems, stateQuery, request, pageEnding))}
    </div>
    <div id="intervals">
      ${section(
        'Intervals',
        grid(
          series,
          columns,
          steps.map(({ name }) => name),
        ),
        pager,
      )}
    </div>`;
}

/** Of an open run, what its workflow says so far. That needs a worker. */
async function resultOf(
  { workflowId, runId, result }: RunRecord,
  request: PageRequest,
): Promise<RunResult | undefined> {
  if (result) return result;
  const progress = await request.ifAnswered((client) =>
    request.servers.progress.of<RunResult>(client.workflow.getHandle(workflowId, runId)),
  );
  return progress?.result;
}

function attention(
  problems: readonly StateSpan[],
  { pipeline, series }: Subject,
  request: PageRequest,
  pageEnding: (to: number) => string,
): Html {
  const acts = request.may('operator');
  const rows = problems
    .toSorted((a, b) => b.from - a.from)
    .slice(0, MOST_PROBLEMS)
    .map((stretch) => {
      const [name, form] = [pipeline.schedule.grid.nameOf(stretch), repairFormOf(pipeline, series, stretch)];
      return [
        badge(stretch.state),
        link(
          name.includes('..') ? pageEnding(stretch.to) : paths.interval(series, name),
          whole(name.replace('..', ' to ')),
        ),
        html`<code class="command quiet">${repairOf(pipeline, series, stretch, request.sources.database)}</code>`,
        ...(acts ? [form && linkButton(form, 'Repair…')] : []),
      ];
    });
  return html`${table(['State', 'Intervals', 'From a terminal', ...(acts ? ['Action'] : [])], rows)}
  ${problems.length > rows.length && quiet(`There are ${problems.length - rows.length} more before these.`)}`;
}
