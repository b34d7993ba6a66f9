// Finding a site's operand in the source, and what its syntax says about it.
import ts from 'typescript';
import { Column } from '../sparkutils/dataset/column';
import type { Operator, Site } from './site';

/** Whether an operand is always a column, or may also be something else, such as undefined. Undefined if not known. */
export type Presence = 'always' | 'optional' | undefined;

const LOGICAL = ['&&', '||', '??'];
const METHODS = new Set([...Object.getOwnPropertyNames(Column.prototype), 'over', 'when', 'otherwise']);

export function* within(node: ts.Node): Generator<ts.Node> {
  yield node;
  const children: ts.Node[] = [];
  node.forEachChild((child) => void children.push(child));
  for (const child of children) yield* within(child);
}

const isWrapper = (node: ts.Node) =>
  ts.isParenthesizedExpression(node) ||
  ts.isAssertionExpression(node) ||
  ts.isSatisfiesExpression(node) ||
  ts.isNonNullExpression(node);

/** Without the brackets and the types around it. */
export const bare = (node: ts.Expression): ts.Expression => (isWrapper(node) ? bare(node.expression) : node);

export const parentOf = ({ parent }: ts.Node): ts.Node => (isWrapper(parent) ? parentOf(parent) : parent);

export const isLogical = (node: ts.Node): node is ts.BinaryExpression =>
  ts.isBinaryExpression(node) && LOGICAL.includes(node.operatorToken.getText().replace(/=$/, ''));

export const isNegation = (node: ts.Node): node is ts.PrefixUnaryExpression =>
  ts.isPrefixUnaryExpression(node) && node.operator === ts.SyntaxKind.ExclamationToken;

function testIn(node: ts.Node): [Operator, ...(ts.Expression | undefined)[]] | undefined {
  if (isLogical(node)) return [node.operatorToken.getText().slice(0, 2) as Operator, node.left];
  if (isNegation(node)) return ['!', node.operand];
  if (ts.isConditionalExpression(node)) return ['?:', node.condition];
  if (ts.isIfStatement(node)) return ['if', node.expression];
  if (ts.isWhileStatement(node) || ts.isDoStatement(node)) return ['while', node.expression];
  if (ts.isForStatement(node)) return ['while', node.condition];
  if (ts.isSwitchStatement(node)) return ['===', node.expression];
  if (ts.isCallExpression(node) && node.expression.getText() === 'Boolean') return ['Boolean', ...node.arguments];
  const isEquality = ts.isBinaryExpression(node) && /^[=!]==?$/.test(node.operatorToken.getText());
  return isEquality ? ['===', node.left, node.right] : undefined;
}

function depthOf(operand: ts.Expression): number {
  const node = bare(operand);
  return isLogical(node) && !node.operatorToken.getText().endsWith('=') ? 1 + depthOf(node.left) : 0;
}

/** The nearest that fits, since a source map is not exact. There is none for a test that the compiler has added. */
export function operandAt({ operator, line, column, depth }: Site, file: ts.SourceFile): ts.Expression | undefined {
  const distance = (operand: ts.Expression) => {
    const start = file.getLineAndCharacterOfPosition(bare(operand).getStart());
    return Math.abs(start.line - line) * 10_000 + Math.abs(start.character - column);
  };
  const [nearest] = [...within(file)]
    .flatMap((node): ts.Expression[] => {
      const [by, ...operands] = testIn(node) ?? [];
      return by === operator ? operands.flatMap((operand) => operand ?? []) : [];
    })
    .filter((operand) => depthOf(operand) === depth && distance(operand) < 20_000)
    .sort((a, b) => distance(a) - distance(b));
  // In `flag && a && b` it is `a` that is tested. But `(flag && a) || usual` is a way to choose.
  const node = nearest && bare(nearest);
  const isChained = node && isLogical(node) && node.operatorToken.getText() === '&&';
  return isChained && operator !== '||' && operator !== '??' ? node.right : nearest;
}

export const declarationOf = (node: ts.Node, checker: ts.TypeChecker) =>
  ts.isIdentifier(node) ? checker.getSymbolAtLocation(node)?.valueDeclaration : undefined;

/** What a constant stands for. Anything else stands for itself. */
export function originOf(operand: ts.Expression, checker: ts.TypeChecker): ts.Expression {
  const node = bare(operand);
  const made = declarationOf(node, checker);
  const isConstant = made && ts.isVariableDeclaration(made) && ts.getCombinedNodeFlags(made) & ts.NodeFlags.Const;
  return isConstant && made.initializer && made.end <= node.pos ? originOf(made.initializer, checker) : node;
}

/** A call such as `a.gt(1)` or `fn.sum(a)`. */
export function makesColumn(node: ts.Node): boolean {
  if (!ts.isCallExpression(node) || ts.isOptionalChain(node) || !ts.isPropertyAccessExpression(node.expression)) {
    return false;
  }
  const { name, expression } = node.expression;
  return METHODS.has(name.text) || /(^|\.)fn$/.test(expression.getText());
}

const isAbsence = (node: ts.Node) => ['undefined', 'null', 'false'].includes(node.getText());

/** The checker need only know the names in this one file. */
export function presenceBySyntax(operand: ts.Expression, checker: ts.TypeChecker, seen = new Set<ts.Node>()): Presence {
  const amongAll = (values: readonly ts.Expression[]): Presence => {
    const each = values.map((value) => presenceBySyntax(value, checker, seen));
    return each.includes('optional') ? 'optional' : each.includes(undefined) ? undefined : 'always';
  };
  const node = bare(operand);
  if (makesColumn(node)) return 'always';
  // With `!` the writer has said that it is there.
  if (ts.isNonNullExpression(operand)) return 'always';
  if (isAbsence(node) || ts.isOptionalChain(node)) return 'optional';
  if (ts.isConditionalExpression(node)) return amongAll([node.whenTrue, node.whenFalse]);
  if (isLogical(node)) return node.operatorToken.getText().startsWith('&&') ? 'optional' : amongAll([node.right]);

  const made = declarationOf(node, checker);
  if (!made || !(ts.isParameter(made) || ts.isVariableDeclaration(made))) return undefined;
  if (seen.has(made)) return undefined;
  seen.add(made);
  if (made.type && ts.isUnionTypeNode(made.type) && made.type.types.some(isAbsence)) return 'optional';
  if (ts.isParameter(made)) {
    return (made.questionToken ?? (made.initializer && isAbsence(made.initializer))) ? 'optional' : undefined;
  }
  if (!ts.isVariableStatement(made.parent.parent)) return undefined;
  // A type with a name of its own may have undefined in it.
  if (made.type && !/^Column\b/.test(made.type.getText())) return undefined;
  if (!made.initializer) return made.type ? undefined : 'optional';
  const assigned = [...within(made.getSourceFile())]
    .filter(ts.isBinaryExpression)
    .filter(({ left, operatorToken }) => operatorToken.getText() === '=' && declarationOf(left, checker) === made);
  return amongAll([made.initializer, ...assigned.map(({ right }) => right)]);
}
