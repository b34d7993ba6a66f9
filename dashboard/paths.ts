import type { Series } from '../records/intervals';

function path(parts: readonly string[], query: Record<string, string | undefined> = {}): string {
  const given = Object.entries(query).filter((pair): pair is [string, string] => pair[1] !== undefined);
  return `/${parts.map(encodeURIComponent).join('/')}${given.length > 0 ? `?${new URLSearchParams(given).toString()}` : ''}`;
}

const which = ({ database, variant }: Partial<Series>) => ({
  database,
  variant: variant === '{}' ? undefined : variant,
});

export const paths = {
  pipeline: (series: Pick<Series, 'pipeline'> & Partial<Series>, until?: string) =>
    path(['pipelines', series.pipeline], { ...which(series), until }),
  interval: (series: Series, interval: string, step?: string) =>
    path(['pipelines', series.pipeline, 'intervals', interval], { ...which(series), step }),
  run: (runId: string) => path(['runs', runId]),
  table: (table: string, column?: string) => path(['tables', table], { column }),
};
