// What all pages share. Whatever is put into an `html` template is escaped.
import { html } from 'hono/html';
import type { PageRequest } from './sources';

export { html };

export type Html = ReturnType<typeof html>;

export interface Page {
  readonly title: string;
  readonly body: Html;
}

export class NotFound extends Error {}

export function frame({ title, body }: Page, { down }: PageRequest): Html {
  const notices = [
    down.temporal &&
      'Temporal is down. Schedules are not shown, nor open runs, so what shows as missing may be running.',
    down.spark && 'Spark is down. Tables cannot be looked at.',
  ];
  return html`<!doctype html>
    <html lang="en">
      <head>
        <meta charset="utf-8" />
        <meta name="viewport" content="width=device-width, initial-scale=1" />
        <title>${title} · Headrace</title>
        <link rel="stylesheet" href="/style.css" />
      </head>
      <body>
        <header>
          <b>Headrace</b>
          <nav aria-label="Main"><a href="/">Pipelines</a> <a href="/tables">Tables</a></nav>
        </header>
        <main>
          ${notices.map((text) => text && html`<p class="notice" role="alert">${text} To see why: <code>headrace doctor</code></p>`)}
          <h1>${title}</h1>
          ${body}
        </main>
      </body>
    </html>`;
}

/** Each state has a sign of its own, so that none is told by its colour alone. */
export const SIGNS = {
  done: '✓',
  failed: '✕',
  running: '▶',
  missing: '○',
  stale: '↻',
  waiting: '…',
  skipped: '↷',
  'not-run': '–',
  cancelled: '■',
  reused: '✓',
  passed: '✓',
  warned: '!',
  quarantined: '!',
  unknown: '?',
};

export type State = keyof typeof SIGNS;

export const stateLabel = (state: State) => state.replace('-', ' ');

export function badge(state: State): Html {
  return html`<span class="badge ${state}"><span aria-hidden="true">${SIGNS[state]}</span> ${stateLabel(state)}</span>`;
}

export function table(
  headings: readonly string[],
  rows: readonly (readonly unknown[])[],
  ifEmpty: unknown = 'None.',
): Html {
  if (rows.length === 0) return html`<p class="quiet">${ifEmpty}</p>`;
  return html`<div class="wide">
    <table class="list">
      <thead>
        <tr>
          ${headings.map((heading) => html`<th scope="col">${heading}</th>`)}
        </tr>
      </thead>
      <tbody>
        ${rows.map(
          (cells) =>
            html`<tr>
              ${cells.map((cell) => html`<td>${cell}</td>`)}
            </tr>`,
        )}
      </tbody>
    </table>
  </div>`;
}

export const link = (href: string | undefined, text: unknown) =>
  href === undefined ? html`${text}` : html`<a href="${href}">${text}</a>`;

export const separated = (parts: readonly unknown[], by: unknown = ', ') =>
  html`${parts.flatMap((part, index) => (index > 0 ? [by, part] : [part]))}`;

export const moment = (ms: number) =>
  html`<span class="whole">${new Date(ms).toISOString().slice(0, 16).replace('T', ' ')} UTC</span>`;
