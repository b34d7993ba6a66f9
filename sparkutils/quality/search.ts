// Counting the offenders of checks that take a query, in as few queries as pays.
import { operand } from '../dataset/column';
import type { Dataset } from '../dataset/dataset';
import { INT } from '../plan/data-type';
import { call, columnRef, type Expression, TRUE } from '../plan/expression';
import { expressionsOf, nodesOf, type Plan, unionOf } from '../plan/plan';
import type { AnyRow } from '../plan/value-types';
import type { Offenders } from './rule';
import { SAMPLES } from './samples';

export interface Search {
  /** The offenders. */
  readonly rows: Dataset<unknown>;
  /** Whether some of them are fetched with the count. A count alone reads fewer columns. */
  readonly sampled: boolean;
  /** An int for each row, by which they are counted too. */
  readonly by?: Expression | undefined;
}

export interface Found extends Offenders {
  /** How many of them have that value of `by`. */
  readonly countOf: (group: number) => number;
}

export type Searcher = (search: Search) => Promise<Found>;

/** Of the searches that it is given at once, those with work in common become one query, in which Spark does that once. */
export function createSearcher(): Searcher {
  let asked: Search[] = [];
  let answers: Promise<Map<Search, Found>> | undefined;
  const answerAll = async () => {
    const groups = withWorkInCommon(asked);
    [asked, answers] = [[], undefined];
    return new Map((await Promise.all(groups.map(inOneQuery))).flat());
  };
  return async (search) => {
    asked.push(search);
    answers ??= Promise.resolve().then(answerAll);
    return (await answers).get(search) as Found;
  };
}

/** Spark reuses a shuffle or a broadcast within a query, but no scan. Apart, queries are planned side by side. */
export function withWorkInCommon(searches: readonly Search[]): Search[][] {
  let groups: { searches: Search[]; work: Plan[] }[] = [];
  for (const search of searches) {
    const work = nodesOf(search.rows.relation.plan).filter(exchangesRows);
    const joined = groups.filter((group) => group.work.some((node) => work.includes(node)));
    const all = [...joined, { searches: [search], work }];
    groups = [
      ...groups.filter((group) => !joined.includes(group)),
      { searches: all.flatMap((group) => group.searches), work: all.flatMap((group) => group.work) },
    ];
  }
  return groups.map((group) => group.searches);
}

const exchangesRows = (node: Plan) =>
  ['join', 'aggregate', 'distinct'].includes(node.kind) || expressionsOf(node).some(({ kind }) => kind === 'window');

async function inOneQuery(searches: readonly Search[]): Promise<[Search, Found][]> {
  const buckets = await (searches[0] as Search).rows.engine.rows(planOfSearches(searches));
  return searches.map((search, place) => {
    const own = buckets.filter((bucket) => bucket.search === place);
    const countOf = (group: number) => sizeOf(own.filter((bucket) => bucket.group === group));
    const inOrder = own.sort((a, b) => Number((a.first as bigint) - (b.first as bigint)));
    const some = inOrder.slice(0, SAMPLES).map((bucket) => bucket[`row${place}`] as AnyRow);
    return [search, { rows: search.rows, count: sizeOf(own), countOf, ...(search.sampled && { some }) }];
  });
}

const sizeOf = (buckets: readonly AnyRow[]) => buckets.reduce((sum, { size }) => sum + Number(size), 0);

/** A prime, so that the first rows of different partitions seldom meet in one. */
const BUCKETS = 61;

/** For samples, rows are dealt into buckets, and each gives its size and its first row. */
export function planOfSearches(searches: readonly Search[]): Plan {
  const [position, row] = [columnRef('position'), columnRef('row')];
  const plans = searches.map(({ rows, sampled, by }, place): Plan => {
    const group = by ? [{ name: 'group', value: by }] : [];
    const sizes = [
      { name: 'search', value: operand(place, INT).node },
      { name: 'size', value: call('count', TRUE) },
    ];
    if (!sampled) return { kind: 'aggregate', input: rows.relation.plan, keys: group, values: sizes };
    const columns = [
      ...group,
      { name: 'position', value: call('monotonically_increasing_id') },
      { name: 'row', value: call('struct', ...rows.columns.map(columnRef)) },
    ];
    return {
      kind: 'aggregate',
      input: { kind: 'project', input: rows.relation.plan, columns },
      keys: [
        ...group.map(({ name }) => ({ name, value: columnRef(name) })),
        { name: 'bucket', value: call('pmod', position, operand(BUCKETS).node) },
      ],
      values: [
        ...sizes,
        { name: 'first', value: call('min', position) },
        { name: `row${place}`, value: call('min_by', row, position) },
      ],
    };
  });
  return unionOf(plans, { byName: true });
}
