// A column has been tested. Was that meant for its values, as in `a && b`, or is it a sound question about whether an
// optional one is there, as in `extra ? a.and(extra) : a`? The syntax decides, else the types, else how it is used.
import ts from 'typescript';
import type { Column } from '../sparkutils/dataset/column';
import {
  bare,
  declarationOf,
  isLogical,
  isNegation,
  makesColumn,
  operandAt,
  originOf,
  parentOf,
  type Presence,
  presenceBySyntax,
  within,
} from './operands';
import { alone, withImports } from './programs';
import type { Site } from './site';

export function isMistake(site: Site, source: string, column: Column<unknown>): boolean {
  const { file, checker } = alone(site.file, source);
  const operand = operandAt(site, file);
  if (!operand) return false;
  // Two variables may rightly be asked whether they hold the same object.
  if (site.operator === '===' && !meetsValue(operand)) return makesColumn(bare(operand));

  const isOwn = isColumnOfRows(originOf(operand, checker), column, checker);
  const written = presenceBySyntax(operand, checker) ?? (isOwn === 'surely' ? 'always' : undefined);
  if (written) return written === 'always';
  if (onlyThrows(operand)) return false;
  const typed = presenceByType(site, source);
  if (typed) return typed === 'always';

  if (site.operator === '===' || site.operator === '??') return isOwn === 'likely';
  if (site.operator === '||') return isOwn === 'likely' || (column.type.kind === 'boolean' && !hasDefault(operand));
  return !isUsedIfThere(operand);
}

function meetsValue(operand: ts.Expression): boolean {
  const test = parentOf(operand);
  if (!ts.isBinaryExpression(test)) return true;
  return [test.left, test.right].some(
    (side) => ts.isLiteralExpression(side) || /^(null|true|false)$/.test(side.getText()),
  );
}

/** Whether it is the column `a` under the name `a`: surely in `filter(({ a }) => ...)`, and likely in `const { a } = o`. */
function isColumnOfRows(origin: ts.Expression, { node }: Column<unknown>, checker: ts.TypeChecker) {
  if (node.kind !== 'column') return undefined;
  if (ts.isPropertyAccessExpression(origin)) return origin.name.text === node.name ? 'likely' : undefined;
  const made = declarationOf(origin, checker);
  if (!made || !ts.isBindingElement(made) || (made.propertyName ?? made.name).getText() !== node.name) return undefined;
  const holder = made.parent.parent;
  const call = ts.isParameter(holder) && holder.parent.parent;
  const method = call && ts.isCallExpression(call) ? call.expression.getText() : '';
  return /\b(filter|select|withColumns|agg|join|sort|satisfies)$/.test(method) ? 'surely' : 'likely';
}

/** The whole condition that an operand is part of. */
function conditionOf(node: ts.Node): ts.Node {
  const parent = parentOf(node);
  return isLogical(parent) || isNegation(parent) ? conditionOf(parent) : node;
}

/** As in `if (!column) throw ...`, which guards against callers that ignore the types. */
function onlyThrows(operand: ts.Expression): boolean {
  const test = parentOf(conditionOf(operand));
  if (!ts.isIfStatement(test) || test.elseStatement) return false;
  const first = ts.isBlock(test.thenStatement) ? test.thenStatement.statements[0] : test.thenStatement;
  return first !== undefined && ts.isThrowStatement(first);
}

function presenceByType(site: Site, source: string): Presence {
  const { file, checker } = withImports(site.file, source) ?? {};
  const operand = file && operandAt(site, file);
  if (!operand || !checker) return undefined;

  // As it is declared, since an earlier test may have narrowed it.
  const symbol = checker.getSymbolAtLocation(bare(operand));
  const declared = symbol?.valueDeclaration && checker.getTypeOfSymbol(symbol);
  const types = [declared, checker.getTypeAtLocation(operand)]
    .flatMap((type) => (type && !(type.flags & ts.TypeFlags.Any) ? type : []))
    .map((type) => checker.getBaseConstraintOfType(type) ?? type)
    .flatMap((type) => (type.isUnion() ? type.types : type));
  if (types.some((type) => !type.getProperty('isNotNull'))) return 'optional';
  return types.length === 0 || isLookedUp(originOf(operand, checker), checker) ? undefined : 'always';
}

/** The compiler takes it on trust that a list or a record has what is asked of it. */
function isLookedUp(origin: ts.Expression, checker: ts.TypeChecker): boolean {
  const isKeyless = (object: ts.Node, name: string) => !checker.getTypeAtLocation(object).getProperty(name);
  if (ts.isPropertyAccessExpression(origin)) return isKeyless(origin.expression, origin.name.text);
  const made = declarationOf(origin, checker);
  if (!made || !ts.isBindingElement(made)) return ts.isElementAccessExpression(origin);
  return ts.isArrayBindingPattern(made.parent) || isKeyless(made.parent, (made.propertyName ?? made.name).getText());
}

/** As in `given || fn.lit(true)` and `filters[name] || usual`. */
function hasDefault(operand: ts.Expression): boolean {
  const [node, test] = [bare(operand), parentOf(operand)];
  const isByKey = ts.isElementAccessExpression(node) && !ts.isNumericLiteral(node.argumentExpression);
  return isByKey || (isLogical(test) && /^(\w+\.)*lit\(/.test(test.right.getText()));
}

/** Code that asks whether a column is there goes on to use it. In a mistake the column is lost. */
function isUsedIfThere(operand: ts.Expression): boolean {
  const [node, condition] = [bare(operand), conditionOf(operand)];
  const test = parentOf(condition);
  const isTestOf = ts.isConditionalExpression(test) && bare(test.condition) === condition;
  const isOfStatement = ts.isIfStatement(test) || ts.isIterationStatement(test, false);
  const scope = isOfStatement ? test.parent : isTestOf ? test : condition;
  const isUse = (other: ts.Node) =>
    other.kind === node.kind &&
    other.pos >= node.end &&
    other.getText() === node.getText() &&
    !(ts.isPropertyAccessExpression(other.parent) && other.parent.name === other);
  return [...within(scope)].some(isUse);
}
