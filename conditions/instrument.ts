// JavaScript lets no object see that it is tested, so each tested operand in a user's code is handed to a hook first.
// That is done after compiling and only by inserting, so the text that a task's fingerprint is made of can be had back.
import { decode, encode, type SourceMapSegment } from '@jridgewell/sourcemap-codec';
import { type AnyNode, parse, type Program } from 'acorn';
import { HOOK, inserted, type Operator, type Site } from './site';

interface Insertion {
  readonly at: number;
  /** From 1, as the parser counts; the column is from 0. */
  readonly line: number;
  readonly column: number;
  readonly text: string;
}

const INLINE_MAP = /(?<=\n\/\/# sourceMappingURL=data:application\/json;(?:charset=utf-8;)?base64,)[\w+/=]+/g;

/** Of JavaScript. Every line keeps its number. If a source map is inline, it stays true, and sites are those of its source. */
export function instrument(code: string, file: string): string {
  const program = parsed(code);
  if (!program) return code;
  const inline = [...code.matchAll(INLINE_MAP)].at(-1)?.[0];
  const map = inline && (JSON.parse(Buffer.from(inline, 'base64').toString()) as { mappings: string });
  const lines = map ? decode(map.mappings) : [];

  const insertions = insertionsFor(program, code, (operator, operand) => ({
    operator,
    file,
    ...inSource(operand, lines),
    depth: depthOf(operand),
  }));
  const pieces = insertions.map(({ at, text }, index) => code.slice(insertions[index - 1]?.at ?? 0, at) + text);
  const result = pieces.join('') + code.slice(insertions.at(-1)?.at ?? 0);
  if (!map) return result;

  for (const { line, column, text } of insertions.toReversed()) {
    for (const segment of lines[line - 1] ?? []) if (segment[0] >= column) segment[0] += text.length;
  }
  return result.replace(inline, Buffer.from(JSON.stringify({ ...map, mappings: encode(lines) })).toString('base64'));
}

/** Code that does not parse is left for whatever runs it to complain of. */
function parsed(code: string): Program | undefined {
  const lenient = { allowReturnOutsideFunction: true, allowAwaitOutsideFunction: true, locations: true };
  for (const sourceType of ['script', 'module'] as const) {
    try {
      return parse(code, { ...lenient, sourceType, ecmaVersion: 'latest' });
    } catch {
      // It may be of the other type.
    }
  }
  return undefined;
}

/** In the order of the text. */
function insertionsFor(program: Program, code: string, siteOf: (by: Operator, operand: AnyNode) => Site): Insertion[] {
  const insertions: Insertion[] = [];
  // It starts with a name, since a bracket would continue a line that has no semicolon. And it works without the hook,
  // since a function's text may be run elsewhere, as in a browser.
  const hand = (operator: Operator, operand: AnyNode) => {
    const owner = operand.type === 'MemberExpression' && operand.object.type === 'Identifier' && operand.object.name;
    const site = JSON.stringify(JSON.stringify(siteOf(operator, operand)));
    const hook = `/* istanbul ignore next */globalThis.${HOOK}??((_,v)=>v)`;
    return [`globalThis.Reflect.apply(${hook},null,[${site},(`, `)${owner ? `,${owner}` : ''}])`] as const;
  };

  function visit(node: AnyNode, testedBy?: Operator): void {
    const wraps: (readonly [string, string])[] = testedBy && mayBeColumn(node) ? [hand(testedBy, node)] : [];
    if (node.type === 'AssignmentExpression' && /^(&&|\|\||\?\?)=$/.test(node.operator)) {
      // A target cannot be wrapped. So it is read once more beforehand, where that does nothing else.
      const target = plainText(node.left, code);
      const [open, close] = hand(node.operator.slice(0, 2) as Operator, node.left);
      const second = '/* istanbul ignore next */(_,v)=>v';
      if (target) wraps.push([`globalThis.Reflect.apply(${second},null,[${open}${target}${close},(`, ')])']);
    }
    const insert = (side: 'start' | 'end', text: string) =>
      insertions.push({ at: node[side], line: 0, column: 0, ...node.loc?.[side], text: inserted(text) });

    for (const [open] of wraps) insert('start', open);
    const { operator, operands = [] } = testIn(node) ?? {};
    for (const child of Object.values(node).flat().filter(isNode)) {
      visit(child, operands.includes(child) ? operator : undefined);
    }
    for (const [, close] of wraps.toReversed()) insert('end', close);
  }

  visit(program);
  return insertions.sort((a, b) => a.at - b.at);
}

const isNode = (value: unknown): value is AnyNode => typeof (value as Partial<AnyNode> | null)?.type === 'string';

function testIn(node: AnyNode): { operator: Operator; operands: unknown[] } | undefined {
  switch (node.type) {
    case 'LogicalExpression':
      return { operator: node.operator, operands: [node.left] };
    case 'UnaryExpression':
      return node.operator === '!' ? { operator: '!', operands: [node.argument] } : undefined;
    case 'ConditionalExpression':
      return { operator: '?:', operands: [node.test] };
    case 'IfStatement':
      return { operator: 'if', operands: [node.test] };
    case 'WhileStatement':
    case 'DoWhileStatement':
    case 'ForStatement':
      return { operator: 'while', operands: [node.test] };
    case 'SwitchStatement':
      return { operator: '===', operands: [node.discriminant] };
    case 'CallExpression':
      return isNamed(node.callee, 'Boolean') ? { operator: 'Boolean', operands: node.arguments } : undefined;
    case 'BinaryExpression': {
      const operands = [node.left, node.right];
      const isEquality = /^[=!]==?$/.test(node.operator) && !operands.some((side) => isNamed(side, 'undefined'));
      return isEquality ? { operator: '===', operands } : undefined;
    }
    default:
      return undefined;
  }
}

const isNamed = (node: AnyNode, name: string) => node.type === 'Identifier' && node.name === name;

const mayBeColumn = ({ type }: AnyNode) => !/Literal|Unary|Update|Binary|Spread|Function|Array|Object/.test(type);

/** Of a name, or a chain of properties. */
function plainText(node: AnyNode, code: string): string | undefined {
  if (node.type === 'PrivateIdentifier' || node.type === 'ThisExpression' || /^(Identifier|Literal)$/.test(node.type)) {
    return code.slice(node.start, node.end);
  }
  if (node.type !== 'MemberExpression') return undefined;
  const [object, property] = [plainText(node.object, code), plainText(node.property, code)];
  return object && property && (node.computed ? `${object}[${property}]` : `${object}.${property}`);
}

const depthOf = (node: AnyNode): number => (node.type === 'LogicalExpression' ? 1 + depthOf(node.left) : 0);

function inSource({ loc }: AnyNode, lines: readonly SourceMapSegment[][]): Pick<Site, 'line' | 'column'> {
  const [line, column] = [(loc?.start.line ?? 1) - 1, loc?.start.column ?? 0];
  const mapped = (lines[line] ?? []).filter((segment) => segment.length !== 1);
  // A compiler may put something of its own in front, as in `(0, module.name)`.
  const segment = mapped.find(([from]) => from >= column) ?? mapped.at(-1);
  return segment ? { line: segment[2], column: segment[3] } : { line, column };
}
