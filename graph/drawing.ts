import type { StepNode } from './run-plan';

type Drawn = Pick<StepNode, 'name' | 'kind' | 'after' | 'summary'>;

/** One line for each step, indented by how many steps must run before it. Steps at the same depth can run together. */
export function asText(steps: readonly Drawn[]): string {
  const depths = new Map<string, number>();
  for (const { name, after } of steps) {
    depths.set(name, Math.max(-1, ...after.map(({ step }) => depths.get(step) ?? 0)) + 1);
  }

  return steps
    .map(({ name, kind, after, summary }) => {
      const depth = Math.min(depths.get(name) ?? 0, 20);
      const earlier = after.map(({ step, choice }) => (choice === undefined ? step : `${step} = ${choice}`)).join(', ');
      const about = [kind, summary, earlier && `after ${earlier}`].filter(Boolean).join(' ');
      return `${depth === 0 ? '' : `${'   '.repeat(depth - 1)}└─ `}${name}  (${about})`;
    })
    .join('\n');
}

/** A Mermaid flowchart. Names appear only as quoted labels, with all but the plainest characters as entities. */
export function asMermaid(steps: readonly Drawn[]): string {
  const ids = new Map(steps.map(({ name }, index) => [name, `s${index}`]));
  const escape = (text: string) =>
    text.replace(/[^\p{L}\p{N} ,._-]|(?<![\p{L}\p{N}])_/gu, (char) => `#${char.codePointAt(0)};`);
  const nodes = steps.map(({ name, kind, summary }) =>
    kind !== 'read' && kind !== 'write'
      ? `${ids.get(name)}["${escape(name)}"]`
      : `${ids.get(name)}[("${escape(name)}<br>${escape(summary)}")]`,
  );
  const edges = steps.flatMap(({ name, after }) =>
    after.map(
      ({ step, choice }) =>
        `${ids.get(step)} -->${choice === undefined ? '' : `|"${escape(choice)}"|`} ${ids.get(name)}`,
    ),
  );
  return ['flowchart LR', ...[...nodes, ...edges].map((line) => `  ${line}`)].join('\n');
}
