import { groupSummary, partsOf } from './groups';
import type { StepNode } from './run-plan';

type Drawn = Pick<StepNode, 'name' | 'group' | 'kind' | 'after' | 'summary'>;

/**
 * One line for each step, indented by how many steps must run before it. Steps at the same depth can run together.
 * A group counts as one step, and its own stand under it, behind a bar.
 */
export function asText(steps: readonly Drawn[]): string {
  return linesOf(steps).join('\n');
}

function linesOf(steps: readonly Drawn[], group?: string): string[] {
  const depths = new Map<string, number>();
  return partsOf(steps, group).flatMap(({ name, after, step, members }) => {
    depths.set(name, Math.max(-1, ...after.map((edge) => depths.get(edge.step) ?? -1)) + 1);
    const depth = Math.min(depths.get(name) ?? 0, 20);
    const earlier = after.map(({ step, choice }) => (choice === undefined ? step : `${step} = ${choice}`)).join(', ');
    const about = [members && groupSummary(members), step?.kind, step?.summary, earlier && `after ${earlier}`];
    return [
      `${depth === 0 ? '' : `${'   '.repeat(depth - 1)}└─ `}${name}  (${about.filter(Boolean).join(' ')})`,
      ...(members ? linesOf(members, name).map((line) => `${'   '.repeat(depth)}│ ${line}`) : []),
    ];
  });
}

/** Names appear only as quoted labels, with all but the plainest characters as entities. */
const escape = (text: string) =>
  text.replace(/[^\p{L}\p{N} ,._-]|(?<![\p{L}\p{N}])_/gu, (char) => `#${char.codePointAt(0)};`);

const flowchart = (lines: readonly string[]) => ['flowchart LR', ...lines.map((line) => `  ${line}`)].join('\n');

export function asMermaid(steps: readonly Drawn[]): string {
  const ids = new Map(steps.map(({ name }, index) => [name, `s${index}`]));
  const node = ({ name, kind, summary }: Drawn) =>
    kind !== 'read' && kind !== 'write'
      ? `${ids.get(name)}["${escape(name)}"]`
      : `${ids.get(name)}[("${escape(name)}<br>${escape(summary)}")]`;
  let groups = 0;
  const nodesOf = (some: readonly Drawn[], group?: string): string[] =>
    partsOf(some, group).flatMap(({ name, step, members = [] }) =>
      step
        ? node(step)
        : [`subgraph g${groups++}["${escape(name)}"]`, ...nodesOf(members, name).map((line) => `  ${line}`), 'end'],
    );
  const edges = steps.flatMap(({ name, after }) =>
    after.map(
      ({ step, choice }) =>
        `${ids.get(step)} -->${choice === undefined ? '' : `|"${escape(choice)}"|`} ${ids.get(name)}`,
    ),
  );
  return flowchart([...nodesOf(steps), ...edges]);
}

export function linksAsMermaid(alone: readonly string[], links: readonly (readonly string[])[]): string {
  const names = [...new Set([...alone, ...links.flat()])];
  return flowchart([
    ...names.map((name, index) => `n${index}["${escape(name)}"]`),
    ...links.map((ends) => ends.map((name) => `n${names.indexOf(name)}`).join(' --> ')),
  ]);
}
