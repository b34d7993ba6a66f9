import { existsSync, readdirSync, readFileSync, realpathSync } from 'node:fs';
import { join } from 'node:path';
import { cliIn, ROOT } from '../support/cli';
import { scratchFile, scratchFolder } from '../support/scratch';

const manifestIn = (folder: string) => JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));

test('a new folder becomes a project that depends on this Headrace, and whose config loads', async () => {
  const parent = scratchFolder();
  const project = join(parent, 'My Project');
  expect(await cliIn(parent).ok('init', 'My Project', '--no-install')).toContain('cd "My Project"');
  const { name, dependencies } = manifestIn(project);
  expect([name, realpathSync(join(project, dependencies.headrace.slice('file:'.length)))]).toEqual([
    'my-project',
    realpathSync(ROOT),
  ]);
  expect(await cliIn(project).ok('graph', 'daily-revenue')).toContain('write to revenue');
  expect(readFileSync(join(project, 'eslint.config.mjs'), 'utf8')).toContain('no-unnecessary-condition');
  expect(Object.keys(manifestIn(project).devDependencies)).toEqual(
    expect.arrayContaining(['eslint', 'typescript-eslint']),
  );
});

test("a project's own package.json, tsconfig.json and ESLint config keep what they have", async () => {
  const project = scratchFolder();
  const own = {
    name: 'mine',
    scripts: { test: 'vitest' },
    dependencies: { headrace: 'git+https://example.com/h' },
    devDependencies: { zod: '4.2.0' },
  };
  scratchFile('package.json', JSON.stringify(own), project);
  scratchFile('tsconfig.json', '{}', project);
  scratchFile('eslint.config.js', '', project);
  await cliIn(project).ok('init', '--no-install');
  expect(existsSync(join(project, 'eslint.config.mjs'))).toBe(false);
  expect(manifestIn(project)).toMatchObject({ ...own, jest: { preset: 'headrace' } });
  expect([manifestIn(project).dependencies, readFileSync(join(project, 'tsconfig.json'), 'utf8')]).toEqual([
    own.dependencies,
    '{}',
  ]);
});

test.each([
  ['headrace.config.ts', 'is there already'],
  ['package.json', 'is not a JSON object'],
])('with a %s in the way, nothing is written', async (name, message) => {
  const project = scratchFolder();
  scratchFile(name, 'mine', project);
  expect(await cliIn(project).attempt('init')).toMatchObject({ code: 2, stderr: expect.stringContaining(message) });
  expect(readdirSync(project)).toEqual([name]);
});

test('a config can import every export, with nothing installed beside it', async () => {
  const folder = scratchFolder();
  const config = `import { hub } from 'headrace/vault';
    import 'headrace/client';
    import { int, table } from 'headrace/sparkutils';
    export default { home: hub('shop', table('shop', { columns: { id: int() } }), ['id']).table.name };`;
  scratchFile('headrace.config.ts', config, folder);
  expect([await cliIn(folder).ok('status'), existsSync(join(folder, 'node_modules'))]).toEqual([
    expect.stringContaining('hub_shop'),
    false,
  ]);
});
