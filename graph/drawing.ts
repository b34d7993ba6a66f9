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

/** Names appear only as quoted labels, with all but the plainest characters as entities. */
const escape = (text: string) =>
  text.replace(/[^\p{L}\p{N} ,._-]|(?<![\p{L}\p{N}])_/gu, (char) => `#${char.codePointAt(0)};`);

const flowchart = (lines: readonly string[]) => ['flowchart LR', ...lines.map((line) => `  ${line}`)].join('\n');

export function asMermaid(steps: readonly Drawn[]): string {
  const ids = new Map(steps.map(({ name }, index) => [name, `s${index}`]));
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
  return flowchart([...nodes, ...edges]);
}

export function linksAsMermaid(alone: readonly string[], links: readonly (readonly string[])[]): string {
  const names = [...new Set([...alone, ...links.flat()])];
  return flowchart([
    ...names.map((name, index) => `n${index}["${escape(name)}"]`),
    ...links.map((ends) => ends.map((name) => `n${names.indexOf(name)}`).join(' --> ')),
  ]);
}
