import { cpSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { cliIn, ROOT, start } from '../../support/cli';
import { cliOnTestStack, pipelineFile, writeProject } from '../../support/project';
import { scratchFolder } from '../../support/scratch';

const globbing = (list: string, more = '') =>
  `import { maintenance } from 'headrace'; export default { pipelines: ${list}, ${more} };`;

test('one broken file is named with its line, and with a glob it takes out only itself', async () => {
  const folder = scratchFolder();
  cpSync(join(__dirname, 'broken-file'), folder, { recursive: true });
  const cli = await cliOnTestStack(folder);
  const thrown = 'did not load: Unexpected end of JSON input (at faulty.ts:3)';
  const all = (...commands: string[]) => Promise.all(commands.map((words) => cli.attempt(...words.split(' '))));

  expect(await all('run sound', 'status', 'runs', 'down')).toMatchObject(
    [2, 0, 0, 0].map((code) => ({ code, stderr: expect.stringContaining(`headrace.config.ts ${thrown}`) })),
  );

  cpSync(join(folder, 'faulty-syntax.txt'), join(folder, 'faulty.ts'));
  expect(await cli.attempt('run', 'sound')).toMatchObject({ stderr: expect.stringContaining('(at faulty.ts:4)') });

  writeProject({ 'headrace.config.ts': globbing("'*.ts'") }, folder);
  expect(await cli.attempt('run', 'sound')).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('done in'),
    stderr: expect.stringMatching(/^faulty\.ts did not load: Unexpected token.*\(at faulty\.ts:4\)/),
  });
  const [listed, unknown, doctor] = await all('runs --json', 'run faulty', 'doctor');
  expect(JSON.parse(listed!.stdout)).toMatchObject([{ pipeline: 'sound', status: 'done' }]);
  expect(unknown).toMatchObject({ code: 2, stderr: expect.stringMatching(/no pipeline "faulty".*error: faulty\.ts/) });
  expect(doctor).toMatchObject({ code: 1, stdout: expect.stringMatching(/failed +Pipelines +faulty\.ts did not/) });

  const [query, check] = await Promise.all([cli.query('SELECT 1 AS one'), cli.attempt('check')]);
  expect(query).toEqual([{ one: 1 }]);
  expect(check).toMatchObject({ code: 1, stdout: expect.stringMatching(/faulty\.ts:4[^]*sound: ok/) });
});

test('each way in which a file can fail is told by file and line, and what is no pipeline file is never loaded', async () => {
  const never = "throw new Error('loaded');";
  const triggered = (name: string, from: string, to: string) => `
    import { daily, date, day, pipeline, table } from 'headrace';
    const [from, to] = ['${from}', '${to}'].map((name) => table(name, { columns: { d: date() }, partitionedBy: day('d') }));
    export const it = pipeline('${name}', { schedule: daily('02:00', { start: '2024-01-01' }), triggeredBy: [from] },
      (dag) => { dag.write('write', dag.read('read', from), to); });`;
  const folder = writeProject({
    'headrace.config.ts': globbing("['**/*', '!drafts/**', 'typo/*.ts', maintenance()]", "home: 'state'"),
    'a/sound.ts': pipelineFile('sound'),
    'again.ts': "import sound from './a/sound'; export const all = [sound];",
    'definition.ts': pipelineFile('no good'),
    'exits.ts': '\nprocess.exit(0);',
    'missing.ts': "\nimport './nowhere';",
    'ping.ts': triggered('ping', 'a', 'b'),
    'pong.ts': triggered('pong', 'b', 'a'),
    'rejects.ts': `${pipelineFile('rejects')}\nPromise.reject(new Error('No database'));`,
    'shared.ts': "interface Gone {\n}\nthrow new Error('No key');",
    'twin-1.ts': pipelineFile('twin'),
    'twin-2.ts': pipelineFile('twin'),
    'user.ts': `import './shared'; ${pipelineFile('user')}`,
    ...Object.fromEntries(
      ['a.test.ts', 'a.spec.js', 'a.d.ts', 'a.txt', 'node_modules/a/a.ts', 'state/a.ts', 'drafts/a.ts'].map((name) => [
        name,
        never,
      ]),
    ),
  });
  const { stderr } = await cliIn(folder, { HEADRACE_CACHE: scratchFolder() }).attempt('graph', 'twin');
  expect(stderr.trim().split('\n')).toEqual([
    'typo/*.ts did not load: No file matches this glob of headrace.config.ts.',
    expect.stringMatching(/^definition\.ts did not load: no good cannot name a pipeline.*\(at definition\.ts:2\)$/),
    'exits.ts did not load: It calls process.exit(0) as it loads (at exits.ts:2)',
    "missing.ts did not load: Cannot find module './nowhere' (at missing.ts:2)",
    'rejects.ts did not load: No database (at rejects.ts:3)',
    'shared.ts, user.ts did not load: No key (at shared.ts:3)',
    'twin-1.ts, twin-2.ts: Two pipelines are named "twin", so neither is used. Rename one.',
    'ping.ts, pong.ts: These pipelines trigger each other in a cycle, so none is used: ping → pong → ping.',
    expect.stringMatching(/^There is no pipeline "twin"\. Known: maint\w+, sound\. It may be in .*twin-1\.ts/),
  ]);
});

test('another process loads the very same code from the sources, though the files are broken or gone', async () => {
  const files = {
    'headrace.config.ts': globbing("'pipelines/*.ts'"),
    'pipelines/sum.ts': `import a from '../a.json'; import { b } from '../b.mjs'; import c from '../c.cjs';
      import { d } from '../d'; ${pipelineFile("sum-' + (a + b + c + d) + '").replace('daily, ', '')}`,
    'a.json': '[1]',
    'b.mjs': 'export const b = 2;',
    'c.cjs': 'module.exports = 3;',
    'd.ts': 'export const d: number = 4;',
  };
  const folder = writeProject(files);
  const load = async (sources: unknown) => {
    const script = `const given = JSON.parse(process.argv[1]);
      require(${JSON.stringify(join(ROOT, 'dist/workers/project.js'))})
        .loadProject(process.cwd(), given && new Map(given) || undefined)
        .then(({ pipelines, sources, code }) => console.log(JSON.stringify({
          names: pipelines.map(({ name }) => name), sources: [...sources].sort(), code,
          heavy: Object.keys(require.cache).filter((file) => /@temporalio|dist.stack/.test(file)) })));`;
    return JSON.parse((await start(process.execPath, ['-e', script, JSON.stringify(sources)], folder).ended).stdout);
  };
  const first = await load(null);
  expect(first).toMatchObject({ names: ['sum-1234'], heavy: [] });

  writeProject(
    { ...Object.fromEntries(Object.keys(files).map((name) => [name, '(('])), 'pipelines/new.ts': pipelineFile('new') },
    folder,
  );
  for (const name of ['d.ts', 'pipelines/sum.ts']) rmSync(join(folder, name));
  expect(await load(first.sources)).toEqual(first);
});

test('a config that no longer loads still leads to the home that it had', async () => {
  const folder = writeProject({ 'headrace.config.ts': "const home = 'else' + 'where'; export default { home };" });
  const cli = cliIn(folder, { HEADRACE_CACHE: scratchFolder() });
  await cli.ok('status');
  writeProject({ 'headrace.config.ts': 'export default {{' }, folder);
  expect(await cli.attempt('status')).toMatchObject({
    stdout: expect.stringContaining(join(folder, 'elsewhere')),
    stderr: expect.stringContaining('(at headrace.config.ts:1)'),
  });
});
