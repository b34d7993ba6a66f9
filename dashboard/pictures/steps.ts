import type { Step } from '../../dag/step';
import { groupSummary, partsOf } from '../../graph/groups';
import { html, type Html } from '../layout';
import { diagram } from './diagram';

/** A group is one box. Its own steps are in a diagram below, which opens on a click. */
export function stepsDiagram(pipeline: string, steps: readonly Step[], group?: string): Html {
  const parts = partsOf(steps, group);
  const names = new Set(parts.map(({ name }) => name));
  const boxes = parts.map(({ name, step, members = [] }) => ({
    id: name,
    label: group === undefined ? name : name.slice(group.length + 1),
    caption: step?.kind ?? groupSummary(members),
  }));
  const arrows = parts.flatMap(({ name, after }) =>
    after.flatMap(({ step }) => (names.has(step) ? [[step, name]] : [])),
  );
  const groups = parts.map(
    ({ name, members }) =>
      members &&
      html`<details>
        <summary>${name}</summary>
        ${stepsDiagram(pipeline, members, name)}
      </details>`,
  );
  return html`${diagram(`The steps of ${group ?? pipeline}`, boxes, arrows)}${groups}`;
}
