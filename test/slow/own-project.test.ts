// A project of a user's own, made from the examples in the docs, that depends on this checkout by its path.
import { mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { cliIn, ROOT, start } from '../support/cli';
import { scratchFile, scratchFolder } from '../support/scratch';

const project = scratchFolder();
const example = (page: string, language = 'ts') =>
  new RegExp(`\`\`\`${language}\\n(.*?)\`\`\``, 's').exec(readFileSync(join(ROOT, 'docs', page), 'utf8'))![1]!;
const tool = (path: string, env = {}) =>
  start(process.execPath, [join(ROOT, 'node_modules', path)], project, env).ended;

beforeAll(() => {
  mkdirSync(join(project, 'node_modules'));
  symlinkSync(ROOT, join(project, 'node_modules/headrace'));
  for (const name of ['zod', '@types']) {
    symlinkSync(join(ROOT, 'node_modules', name), join(project, 'node_modules', name));
  }
  const files = {
    'package.json': '{ "jest": { "preset": "headrace" } }',
    'tsconfig.json': example('pipelines.md', 'json'),
    'orders.ts': example('tables.md'),
    'revenue.ts': example('pipelines.md'),
    'revenue.test.ts': example('testing.md'),
    'headrace.config.ts': example('settings.md'),
  };
  for (const [name, text] of Object.entries(files)) scratchFile(name, text, project);
});

test('it type-checks', async () => {
  expect(await tool('typescript/bin/tsc')).toMatchObject({ code: 0, stdout: '' });
});

test('the command line loads its config, which can import every export', async () => {
  const other = scratchFolder();
  const config = `import { hub } from 'headrace/vault';
    import { int, table } from 'headrace/sparkutils';
    export default { home: hub('shop', table('shop', { columns: { id: int() } }), ['id']).table.name };`;
  scratchFile('headrace.config.ts', config, other);
  expect(await cliIn(other).ok('status')).toContain('hub_shop');
});

test('its test passes with no set-up, and ignores the servers that the environment names', async () => {
  const { code, stderr } = await tool('jest/bin/jest.js', {
    SPARK_REMOTE: 'not an address',
    TEMPORAL_ADDRESS: 'nor is this',
  });
  expect({ code, stderr }).toEqual({ code: 0, stderr: expect.stringContaining('1 passed') });
});
