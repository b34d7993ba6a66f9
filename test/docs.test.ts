import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fn } from 'headrace';
import { ROOT } from './support/cli';
import { compile } from './support/compiler';

/** About one line of text. What needs more belongs in a list or a paragraph. */
const LONGEST_CELL = 120;

const filesIn = (folder: string, ending: RegExp) =>
  readdirSync(join(ROOT, folder), { recursive: true, encoding: 'utf8' })
    .filter((name) => ending.test(name))
    .map((name) => `${folder}/${name}`);
const textOf = (file: string) => readFileSync(join(ROOT, file), 'utf8');

const manual = filesIn('docs', /\.md$/);
const pages = ['README.md', 'CONTRIBUTING.md', ...manual];

// Examples are compiled as one project, in one folder. One that opens with `// name.ts` is that file, for others to import.
const examples = pages.flatMap((page) =>
  [...textOf(page).matchAll(/```ts\n(.*?)```/gs)].map(([, code = ''], index) => {
    const name = /^\/\/ (?:\w+\/)*([\w.-]+\.ts)\n/.exec(code)?.[1] ?? `${page.replace(/\W/g, '-')}-${index + 1}.ts`;
    return [`test/${name}`, `${code}\nexport {};`] as const;
  }),
);
const { errorsIn } = compile(
  { ...Object.fromEntries(examples), 'test/daily-revenue.ts': textOf('template/pipelines/daily-revenue.ts') },
  { types: ['node', 'jest'] },
);

test.each(examples.map(([name]) => name))('the example %s compiles', (name) => {
  expect(errorsIn(name)).toEqual([]);
});

test('the reference names every function', () => {
  const reference = textOf('docs/reference/dataset-api.md');
  expect(Object.keys(fn).filter((name) => !new RegExp(`\`${name}[\`(]`).test(reference))).toEqual([]);
});

test('the README lists every page', () => {
  expect(manual.filter((page) => !textOf('README.md').includes(`](${page})`))).toEqual([]);
});

test.each(pages)('the links in %s lead somewhere', (page) => {
  for (const [, file = '', anchor] of textOf(page).matchAll(/\]\(([\w./-]*)(?:#([\w-]+))?\)/g)) {
    const target = textOf(file === '' ? page : join(page, '..', file));
    const anchors = [...target.matchAll(/^#+ (.*)/gm)].map(([, title = '']) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    );
    expect([undefined, ...anchors]).toContain(anchor);
  }
});

test.each(pages)('no cell of a table in %s is a paragraph', (page) => {
  const rows = textOf(page).match(/^\|.*\|$/gm) ?? [];
  const cells = rows.flatMap((row) => row.split(/(?<!\\)\|/));
  const shown = cells.map((cell) => cell.replace(/\]\([^)]*\)|[[`*]|-{3,}/g, '').trim());
  expect(shown.filter((text) => text.length > LONGEST_CELL)).toEqual([]);
});

test('each message that Troubleshooting quotes is one that the code has', () => {
  // The declarations hold the compiler's messages. `…` stands for what varies, and the rest must be in one file.
  const code = filesIn('dist', /\.(js|d\.ts)$/).map(textOf);
  const quoted = [...textOf('docs/operate/troubleshooting.md').matchAll(/^### `?(.*?)`?$/gm)].map(
    ([, text = '']) => text,
  );
  const isInCode = (message: string) =>
    code.some((file) => message.split('…').every((part) => file.includes(part.trim())));
  expect(quoted).not.toEqual([]);
  expect(quoted.filter((message) => !isInCode(message))).toEqual([]);
});
