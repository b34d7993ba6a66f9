import type { Lineage } from '../../dag/lineage';
import type { Pipeline } from '../../dag/pipeline';
import type { Table } from '../../sparkutils';
import { qualify } from '../../sparkutils/tables/table-name';
import { link, type Page, separated, table } from '../layout';
import { paths } from '../paths';
import type { PageRequest, Sources } from '../sources';

export function usersOf(name: string, { pipelines, database }: Sources): { writers: Pipeline[]; readers: Pipeline[] } {
  const isAmong = (tables: readonly Table[]) => tables.some((each) => qualify(each.name, database) === name);
  const writers = pipelines.filter(({ outputs }) => isAmong(outputs));
  return { writers, readers: pipelines.filter((pipeline) => !writers.includes(pipeline) && isAmong(pipeline.tables)) };
}

export const linksTo = (pipelines: readonly Pipeline[]) =>
  separated(pipelines.map(({ name }) => link(paths.pipeline({ pipeline: name }), name)));

export function tablesPage({ sources }: PageRequest, lineage: Lineage): Page {
  const rows = [...lineage.tables]
    .sort(([a], [b]) => a.localeCompare(b))
    .map(([name, { fields, partitionedBy }]) => {
      const { writers, readers } = usersOf(name, sources);
      return [link(paths.table(name), name), fields.length, partitionedBy?.column, linksTo(writers), linksTo(readers)];
    });
  return {
    title: 'Tables',
    body: table(['Table', 'Columns', 'Partitioned by', 'Written by', 'Read by'], rows, 'No pipeline declares one.'),
  };
}
