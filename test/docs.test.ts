import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fn } from 'headrace';
import { ROOT } from './support/cli';
import { compile } from './support/compiler';

const pages = [
  'README.md',
  ...readdirSync(join(ROOT, 'docs'))
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
];
const textOf = (page: string) => readFileSync(join(ROOT, page), 'utf8');

// Examples are compiled as one project. One that opens with `// name.ts` is that file, for others to import.
const examples = pages.flatMap((page) =>
  [...textOf(page).matchAll(/```ts\n(.*?)```/gs)].map(([, code = ''], index) => {
    const name = /^\/\/ ([\w.-]+\.ts)\n/.exec(code)?.[1] ?? `${page.replace(/\W/g, '-')}-${index + 1}.ts`;
    return [`test/${name}`, `${code}\nexport {};`] as const;
  }),
);
const { errorsIn } = compile(
  { ...Object.fromEntries(examples), 'test/tables.ts': "export * from '../dist/pipelines/user-activity/tables';" },
  { types: ['node', 'jest'] },
);

test.each(examples.map(([name]) => name))('the example %s compiles', (name) => {
  expect(errorsIn(name)).toEqual([]);
});

test('the reference names every function', () => {
  const reference = textOf('docs/reference.md');
  expect(Object.keys(fn).filter((name) => !new RegExp(`\`${name}[\`(]`).test(reference))).toEqual([]);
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
