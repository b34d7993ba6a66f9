import type { MessageInitShape } from '@bufbuild/protobuf';
import {
  Aggregate_GroupType as GroupType,
  Join_JoinType as JoinType,
  type RelationSchema,
  SetOperation_SetOpType as SetOpType,
} from '../client/proto/relations_pb';
import { DataError } from '../../errors';
import type { Plan, PlanKind } from '../../plan/plan';
import { encodeExpression, encodeNamed, encodeSort } from './expressions';

export type RelationMessage = MessageInitShape<typeof RelationSchema>;
type Body = NonNullable<RelationMessage['relType']>;

const JOINS = {
  inner: JoinType.INNER,
  left: JoinType.LEFT_OUTER,
  right: JoinType.RIGHT_OUTER,
  full: JoinType.FULL_OUTER,
  semi: JoinType.LEFT_SEMI,
  anti: JoinType.LEFT_ANTI,
  cross: JoinType.CROSS,
};

const COMBINATIONS = { union: SetOpType.UNION, intersect: SetOpType.INTERSECT, except: SetOpType.EXCEPT };

const encodeProjection = ({ input, columns }: Plan<'project' | 'generate'>): Body => ({
  case: 'project',
  value: { input: encodePlan(input), expressions: columns.map(encodeNamed) },
});

const encoders: { [K in PlanKind]: (plan: Plan<K>) => Body } = {
  table({ name, source }) {
    if (!source) throw new DataError(`${name} cannot be read here: it is only outlined until its step runs.`);
    return encodeBody(source);
  },
  catalog: ({ identifier, options }) => ({
    case: 'read',
    value: { readType: { case: 'namedTable', value: { unparsedIdentifier: identifier, options } } },
  }),
  files: ({ format, paths, schema, options }) => ({
    case: 'read',
    value: { readType: { case: 'dataSource', value: { format, paths: [...paths], schema, options } } },
  }),
  local: ({ arrow }) => ({ case: 'localRelation', value: { data: arrow } }),
  sql({ text, args }) {
    const namedArguments = Object.fromEntries(Object.entries(args).map(([name, arg]) => [name, encodeExpression(arg)]));
    return { case: 'sql', value: { query: text, namedArguments } };
  },
  project: encodeProjection,
  generate: encodeProjection,
  relabel: ({ input, names }) => ({ case: 'toDf', value: { input: encodePlan(input), columnNames: [...names] } }),
  filter: ({ input, condition }) => ({
    case: 'filter',
    value: { input: encodePlan(input), condition: encodeExpression(condition) },
  }),
  aggregate: ({ input, keys, values }) => ({
    case: 'aggregate',
    value: {
      input: encodePlan(input),
      groupType: GroupType.GROUPBY,
      groupingExpressions: keys.map(encodeNamed),
      aggregateExpressions: values.map(encodeNamed),
    },
  }),
  join({ left, right, how, on, columns }) {
    // With an alias on each side, a column is told from its namesake even when a dataset is joined to itself.
    const side = (alias: string, plan: Plan): RelationMessage => ({
      relType: { case: 'subqueryAlias', value: { alias, input: encodePlan(plan) } },
    });
    const value = {
      left: side('left', left),
      right: side('right', right),
      joinType: JOINS[how],
      joinCondition: on && encodeExpression(on),
    };
    return {
      case: 'project',
      value: { input: { relType: { case: 'join', value } }, expressions: columns.map(encodeNamed) },
    };
  },
  combine: ({ left, right, how, all }) => ({
    case: 'setOp',
    value: { leftInput: encodePlan(left), rightInput: encodePlan(right), setOpType: COMBINATIONS[how], isAll: all },
  }),
  distinct: ({ input }) => ({ case: 'deduplicate', value: { input: encodePlan(input), allColumnsAsKeys: true } }),
  sort: ({ input, keys, withinPartitions }) => ({
    case: 'sort',
    value: { input: encodePlan(input), order: keys.map(encodeSort), isGlobal: !withinPartitions },
  }),
  limit: ({ input, rows }) => ({ case: 'limit', value: { input: encodePlan(input), limit: rows } }),
  sample: ({ input, fraction, seed }) => ({
    case: 'sample',
    value: { input: encodePlan(input), upperBound: fraction, seed: BigInt(seed) },
  }),
  repartition: ({ input, partitions, by }) =>
    by.length === 0
      ? { case: 'repartition', value: { input: encodePlan(input), numPartitions: partitions, shuffle: true } }
      : {
          case: 'repartitionByExpression',
          value: { input: encodePlan(input), numPartitions: partitions, partitionExprs: by.map(encodeExpression) },
        },
  coalesce: ({ input, partitions }) => ({
    case: 'repartition',
    value: { input: encodePlan(input), numPartitions: partitions, shuffle: false },
  }),
  hint: ({ input, name }) => ({ case: 'hint', value: { input: encodePlan(input), name } }),
  observe: ({ input, name, metrics }) => ({
    case: 'collectMetrics',
    value: { input: encodePlan(input), name, metrics: metrics.map(encodeNamed) },
  }),
};

/** The one place where our plan becomes Spark's. */
export function encodePlan(plan: Plan): RelationMessage {
  return { relType: encodeBody(plan) };
}

function encodeBody<K extends PlanKind>(plan: Plan<K>): Body {
  const kind: K = plan.kind;
  return encoders[kind](plan);
}
