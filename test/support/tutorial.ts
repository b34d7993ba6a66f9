import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from './cli';

/** Something that the tutorial has its reader do. */
export type Action =
  | { readonly kind: 'save'; readonly path: string; readonly text: string }
  | { readonly kind: 'run'; readonly script: string; readonly fails: boolean; readonly shown: string };

/**
 * The tutorial's sections that have something to do. A `ts` block is a file, whose first line names it. An `sh` block is
 * commands, and the `text` block after it is some of what they print.
 */
export function tutorialSections(): [title: string, actions: Action[]][] {
  const page = readFileSync(join(ROOT, 'docs/start/tutorial.md'), 'utf8');
  return page.split(/^## /m).flatMap((section): [string, Action[]][] => {
    const blocks = [...section.matchAll(/^```(\w*)\n(.*?)^```\n(?:\n```text\n(.*?)^```)?/gms)];
    const actions = blocks.map(([, language, text = '', shown = '']): Action => {
      if (language === 'sh') return { kind: 'run', script: text, fails: text.includes('# this fails'), shown };
      const path = /^\/\/ (\S+)\n/.exec(text)?.[1];
      if (language === 'ts' && path) return { kind: 'save', path, text };
      throw new Error(`This block of the tutorial is no file, commands or output of commands:\n${text}`);
    });
    return actions.length > 0 ? [[section.slice(0, section.indexOf('\n')), actions]] : [];
  });
}

/** The lines, without what differs from run to run: times, snapshot ids, ports, and so the widths of columns. */
export function steadyLines(output: string): string {
  return output
    .replace(/\b[\d.]+ s\b/g, '<time>')
    .replace(/\b\d{12,}\b/g, '<snapshot>')
    .replace(/127\.0\.0\.1:\d+/g, '<address>')
    .replace(/─+/g, '─')
    .split('\n')
    .map((line) => line.trim().replace(/ +/g, ' '))
    .filter(Boolean)
    .join('\n');
}

/** Matches steady output that has the shown lines, whole and in a row. `...` stands for any lines, or the rest of one. */
export function patternOf(shown: string): RegExp {
  const lines = steadyLines(shown)
    .split('\n')
    .map((line) =>
      line === '...'
        ? '(?:.*\\n)*'
        : `${line.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&').replace(/(\\\.){3}$/, '.*')}(?:\\n|$)`,
    );
  return new RegExp(`^${lines.join('')}`, 'm');
}
