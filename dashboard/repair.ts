import type { Pipeline } from '../dag/pipeline';
import type { Series } from '../records/intervals';
import { shellWord } from '../sparkutils/errors';
import { paramsOf, type StateSpan } from '../state/interval-states';

/** The command that puts some intervals right, as it is typed where `database` is the usual one. */
export function repairOf(pipeline: Pipeline, series: Series, stretch: StateSpan, database: string): string {
  const [start = '', end = start] = pipeline.schedule.grid.nameOf(stretch).split('..');
  const flags = Object.entries(paramsOf(series)).map(([name, value]) => {
    const { flag = `--${name}`, type } = pipeline.parameters.find((parameter) => parameter.name === name) ?? {};
    return `${flag}=${shellWord(type === 'text' ? String(value) : JSON.stringify(value))}`;
  });
  return [
    `headrace backfill ${pipeline.name} --start ${shellWord(start)} --end ${shellWord(end)} --only-${stretch.state}`,
    ...(series.database === database ? [] : [`--database ${series.database}`]),
    ...flags,
  ].join(' ');
}
