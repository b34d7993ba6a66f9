import { Graph, layout } from '@dagrejs/dagre';
import { html, type Html } from '../layout';

export interface Box {
  readonly id: string;
  readonly label: string;
  readonly caption: string;
  readonly href?: string | undefined;
  readonly isChosen?: boolean;
}

interface Placed {
  readonly x: number;
  readonly y: number;
  readonly width: number;
}

/** A larger one could not be read, and would take seconds to lay out. */
const MOST_BOXES = 150;
const [HEIGHT, CHARACTER, MOST_CHARACTERS] = [44, 7.8, 34];

const shortened = (text: string) => (text.length > MOST_CHARACTERS ? `${text.slice(0, MOST_CHARACTERS - 1)}…` : text);

/** Boxes and arrows, from left to right. */
export function diagram(title: string, boxes: readonly Box[], arrows: readonly (readonly string[])[]): Html {
  if (boxes.length > MOST_BOXES) return html`<p class="quiet">With ${boxes.length} parts, it is too large to draw.</p>`;
  const graph = new Graph().setGraph({ rankdir: 'LR', nodesep: 12, ranksep: 40, marginx: 3, marginy: 3 });
  // By position, since the library keeps its nodes in plain objects and a name may be anything.
  const places = new Map(boxes.map(({ id }, index) => [id, `n${index}`]));
  for (const { id, label, caption } of boxes) {
    const characters = Math.max(shortened(label).length, shortened(caption).length * 0.86);
    graph.setNode(places.get(id) ?? '', { width: Math.ceil(characters * CHARACTER) + 20, height: HEIGHT });
  }
  for (const [from = '', to = ''] of arrows) graph.setEdge(places.get(from) ?? '', places.get(to) ?? '', {});
  layout(graph);

  const lines = graph.edges().map((edge) => {
    const { points } = graph.edge(edge) as { points: Placed[] };
    return html`<polyline points="${points.map(({ x, y }) => `${x},${y}`).join(' ')}" marker-end="url(#arrow)" />`;
  });
  const shapes = boxes.map(({ id, label, caption, href, isChosen }) => {
    const { x, y, width } = graph.node(places.get(id) ?? '') as Placed;
    const shape = html`<g class="${isChosen ? 'box chosen' : 'box'}"
      ><title>${label}: ${caption}</title>
      <rect x="${x - width / 2}" y="${y - HEIGHT / 2}" width="${width}" height="${HEIGHT}" rx="6" />
      <text x="${x}" y="${y - 3}">${shortened(label)}</text
      ><text class="caption" x="${x}" y="${y + 13}">${shortened(caption)}</text></g
    >`;
    return href === undefined ? shape : html`<a href="${href}">${shape}</a>`;
  });
  const { width, height } = graph.graph() as { width: number; height: number };
  return html`<div class="wide" tabindex="0" role="group" aria-label="${title}">
    <svg class="diagram" width="${width}" height="${height}">
      <marker id="arrow" viewBox="0 0 8 8" refX="8" refY="4" markerWidth="7" markerHeight="7" orient="auto">
        <path d="M0,0L8,4L0,8z" />
      </marker>
      ${lines}${shapes}
    </svg>
  </div>`;
}
