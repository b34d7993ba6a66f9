import { type DataFrame, type DatasetRef, fn, type Table, table, type Timestamp, timestamp } from 'headrace';
import type { KeysOfAll, Link } from './link';
import type { Part } from './load';
import { type AnyRow, column, declared, type Names, type Row } from './rows';

export type Bridge<L extends Link = Link> = Part<Row<KeysOfAll<L['hubs'][number]> & { load_timestamp: Timestamp }>>;

/**
 * The table `bridge_<name>`, with the keys along each path through some links. Each link shares a hub with those before
 * it. Like a link, it has every path that there has ever been.
 *
 * @example bridge('transaction', [customerAccount, accountTransaction])
 */
export function bridge<const Links extends Names<Link>>(name: string, links: Links): Bridge<Links[number]> {
  const keysOf = ({ hubs }: Link) => [...new Set(hubs.flatMap((hub) => [hub.hashKey, ...hub.key]))];
  const keyColumns = links.flatMap((link) => Object.entries(declared(link.table, keysOf(link))));
  const paths = table(`bridge_${name}`, {
    columns: { ...Object.fromEntries(keyColumns), load_timestamp: timestamp() },
  }) as Table<AnyRow>;

  function extended(path: DataFrame, next: DataFrame, link: Link): DataFrame {
    const shared = link.hubs.filter((hub) => path.columns.includes(hub.hashKey)).map((hub) => hub.hashKey);
    if (shared.length === 0) {
      throw new Error(`In ${paths.name}, ${link.table.name} shares no hub with the links before it.`);
    }
    const added = next.select(
      ...keysOf(link).filter((key) => shared.includes(key as never) || !path.columns.includes(key)),
      (row) => ({
        _linked: column<Timestamp>(row, 'load_timestamp'),
      }),
    );
    return path
      .join(added, shared as unknown as Names)
      .withColumns((row) => ({
        load_timestamp: fn.greatest(column<Timestamp>(row, 'load_timestamp'), column<Timestamp>(row, '_linked')),
      }))
      .drop('_linked');
  }

  const part: Part = {
    table: paths,
    sources: links.flatMap(({ sources }) => sources),
    addTo: (load) =>
      load.dag.update(
        paths.name,
        Object.fromEntries(links.map((link): [string, DatasetRef] => [link.table.name, load.rowsOf(link.table)])),
        paths,
        (given, { latest }) => {
          const rowsOf = (link: Link) => given[link.table.name] as DataFrame;
          const [first, ...rest] = links;
          const start: DataFrame = rowsOf(first).select(...keysOf(first), 'load_timestamp');
          const all = rest.reduce((path, link) => extended(path, rowsOf(link), link), start);
          // A path is as old as its newest link.
          return latest === null || load.rebuild
            ? all
            : all.filter((row) => column<Timestamp>(row, 'load_timestamp').gt(latest));
        },
        { latest: 'load_timestamp', mode: load.rebuild ? 'replace' : 'append' },
      ),
  };
  return part as Part<never>;
}
