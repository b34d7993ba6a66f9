import { html, type Html } from '../layout';

export interface Point {
  readonly label: string;
  readonly value: number;
}

const [WIDTH, HEIGHT, TOP, BOTTOM] = [520, 150, 20, 130];

/** Bars from zero. The dashed line is at the highest. */
export function plot(title: string, points: readonly Point[], show: (value: number) => string): Html | undefined {
  const [first, last] = [points[0], points.at(-1)];
  if (!first || !last) return undefined;
  const values = points.map(({ value }) => value);
  const [low, high] = [Math.min(0, ...values), Math.max(0, ...values)];
  const heightOf = (value: number) => BOTTOM - ((value - low) / (high - low || 1)) * (BOTTOM - TOP);
  const step = WIDTH / points.length;
  const thickness = Math.min(step * 0.8, 48);

  const bars = points.map(({ label, value }, index) => {
    const [top, bottom] = [heightOf(Math.max(value, 0)), heightOf(Math.min(value, 0))];
    return html`<rect
      x="${(index + 0.5) * step - thickness / 2}"
      y="${top}"
      width="${thickness}"
      height="${bottom - top}"
      ><title>${label}: ${show(value)}</title></rect
    >`;
  });
  const summary = `${title}, from ${first.label} to ${last.label}: between ${show(Math.min(...values))} and ${show(Math.max(...values))}, and last ${show(last.value)}`;
  return html`<figure>
    <figcaption>${title}</figcaption>
    <svg class="plot" viewBox="0 0 ${WIDTH} ${HEIGHT}" role="img" aria-label="${summary}">
      <text x="0" y="${TOP - 6}">${show(high)}</text>
      <line class="top" x1="0" x2="${WIDTH}" y1="${TOP}" y2="${TOP}" />
      ${bars}
      <line x1="0" x2="${WIDTH}" y1="${heightOf(0)}" y2="${heightOf(0)}" />
      <text x="0" y="${HEIGHT - 4}">${first.label}</text>
      <text x="${WIDTH}" y="${HEIGHT - 4}" text-anchor="end">${last.label}</text>
    </svg>
  </figure>`;
}
