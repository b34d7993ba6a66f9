import { BOOLEAN, type DataType } from './data-type';

/** What to compute for each row. Plain, immutable data. */
export type Expression =
  | { readonly kind: 'column'; readonly name: string; readonly side?: 'left' | 'right' }
  /** One that is `perRun` comes from the run's interval, and so is no part of a fingerprint. */
  | { readonly kind: 'literal'; readonly type: DataType; readonly value: unknown; readonly perRun?: true }
  | ({ readonly kind: 'call' } & CallNode)
  | { readonly kind: 'cast'; readonly input: Expression; readonly type: DataType; readonly orNull: boolean }
  | { readonly kind: 'field'; readonly input: Expression; readonly name: string }
  | ({ readonly kind: 'window'; readonly input: Expression } & WindowNode)
  | { readonly kind: 'lambda'; readonly variables: readonly string[]; readonly input: Expression }
  | { readonly kind: 'variable'; readonly name: string }
  /** SQL that the user wrote, for Spark to parse. */
  | { readonly kind: 'sql'; readonly text: string };

interface CallNode {
  readonly name: string;
  readonly args: readonly Expression[];
  readonly distinct?: true;
  /** Whether it is one of the functions that Spark offers to its clients but not to SQL. */
  readonly internal?: true;
  /** For a function of the user's, the statement that registers it. */
  readonly definition?: string;
}

export interface WindowNode {
  readonly partitionBy: readonly Expression[];
  readonly orderBy: readonly SortNode[];
  readonly frame: Frame | undefined;
}

/** Offsets from the current row: negative before it, positive after, infinite for no bound. */
export interface Frame {
  readonly unit: 'rows' | 'range';
  readonly from: number;
  readonly to: number;
}

export interface SortNode {
  readonly by: Expression;
  readonly descending: boolean;
  readonly nullsFirst: boolean;
}

export interface Named {
  readonly name: string;
  readonly value: Expression;
}

/** The value is taken as it is. For one that a user gives, there is `operand`. */
export const literal = (value: unknown, type: DataType): Expression => ({ kind: 'literal', type, value });

export const TRUE = literal(true, BOOLEAN);

export const columnRef = (name: string): Expression => ({ kind: 'column', name });

export const call = (name: string, ...args: Expression[]): Expression => ({ kind: 'call', name, args });

/** Of one or more conditions. */
export const allOf = (conditions: readonly Expression[]) => conditions.reduce((all, next) => call('and', all, next));

/** Of one or more conditions. */
export const anyOf = (conditions: readonly Expression[]) => conditions.reduce((any, next) => call('or', any, next));

/** The expression with each column that it reads replaced. */
export function mapColumns(
  expression: Expression,
  replace: (column: Expression & { kind: 'column' }) => Expression,
): Expression {
  if (expression.kind === 'column') return replace(expression);
  return mapParts(expression, (part) => mapColumns(part, replace));
}

/** The expression with each one that is directly inside it replaced. */
export function mapParts(expression: Expression, map: (part: Expression) => Expression): Expression {
  switch (expression.kind) {
    case 'column':
    case 'literal':
    case 'variable':
    case 'sql':
      return expression;
    case 'call':
      return { ...expression, args: expression.args.map(map) };
    case 'cast':
    case 'field':
    case 'lambda':
      return { ...expression, input: map(expression.input) };
    case 'window':
      return {
        ...expression,
        input: map(expression.input),
        partitionBy: expression.partitionBy.map(map),
        orderBy: expression.orderBy.map((key) => ({ ...key, by: map(key.by) })),
      };
  }
}

/** An expression and all those inside it. */
export function* walk(expression: Expression): Generator<Expression> {
  yield expression;
  if ('input' in expression) yield* walk(expression.input);
  if (expression.kind === 'call') for (const arg of expression.args) yield* walk(arg);
  if (expression.kind === 'window') {
    for (const key of [...expression.partitionBy, ...expression.orderBy.map(({ by }) => by)]) yield* walk(key);
  }
}
