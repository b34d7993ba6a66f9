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
/** One that is wider scrolls, since its text would get too small. */
const SHRINKS_UP_TO = 1600;
const [HEIGHT, CHARACTER, MOST_CHARACTERS] = [44, 7.8, 34];

const shortened = (text: string) => (text.length > MOST_CHARACTERS ? `${text.slice(0, MOST_CHARACTERS - 1)}…` : text);

/** Boxes and arrows, from left to right. */
export function diagram(title: string, boxes: readonly Box[], arrows: readonly (readonly string[])[]): Html {
  if (boxes.length > MOST_BOXES) return html`<p class="quiet">With ${boxes.length} parts, it is too large to draw.</p>`;
  const graph = new Graph().setGraph({
    rankdir: 'LR',
    nodesep: 12,
    ranksep: boxes.length > 12 ? 70 : 40,
    marginx: 3,
    marginy: 3,
  });
  // By position, since the library keeps its nodes in plain objects and a name may be anything.
  const places = new Map(boxes.map(({ id }, index) => [id, `n${index}`]));
  for (const { id, label, caption } of boxes) {
    const characters = Math.max(shortened(label).length, shortened(caption).length * 0.86);
    graph.setNode(places.get(id) ?? '', { width: Math.ceil(characters * CHARACTER) + 20, height: HEIGHT });
  }
  for (const [from = '', to = ''] of arrows) graph.setEdge(places.get(from) ?? '', places.get(to) ?? '', {});
  layout(graph);

  // The boxes of one column get one width, so that lines bend only in the gaps and pass behind none.
  const placed = (node: string) => graph.node(node) as Placed;
  const widths = new Map<number, number>();
  for (const { x, width } of graph.nodes().map(placed)) widths.set(x, Math.max(width, widths.get(x) ?? 0));

  const lines = graph.edges().map((edge) => {
    const passed = (graph.edge(edge) as { points: Placed[] }).points.slice(1, -1).filter(({ x }) => widths.has(x));
    const route = routeThrough([placed(edge.v), ...passed, placed(edge.w)], widths);
    return html`<path class="line" d="${route}" marker-end="url(#arrow)" />`;
  });
  const shapes = boxes.map(({ id, label, caption, href, isChosen }) => {
    const { x, y } = placed(places.get(id) ?? '');
    const width = widths.get(x) ?? 0;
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
    <svg
      class="diagram ${width < SHRINKS_UP_TO && 'fits'}"
      viewBox="0 0 ${width} ${height}"
      width="${width}"
      height="${height}"
    >
      <marker id="arrow" viewBox="0 0 8 8" refX="8" refY="4" markerWidth="7" markerHeight="7" orient="auto">
        <path d="M0,0L8,4L0,8z" />
      </marker>
      ${lines}${shapes}
    </svg>
  </div>`;
}

/** Straight across each column, and curved between them. */
function routeThrough(stops: readonly Placed[], widths: ReadonlyMap<number, number>): string {
  const half = ({ x }: Placed) => (widths.get(x) ?? 0) / 2;
  return stops
    .slice(1)
    .map((to, index) => {
      const from = stops[index] ?? to;
      const [start, end] = [from.x + half(from), to.x - half(to)];
      const middle = (start + end) / 2 - 4;
      return `${index === 0 ? 'M' : 'L'}${start},${from.y} C${middle},${from.y} ${middle},${to.y} ${end - 8},${to.y} H${end}`;
    })
    .join(' ');
}
