// Headrace as a user gets it: installed into an empty folder outside the checkout.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { inBackground } from '../support/background';
import { copyCheckout } from '../support/checkout';
import { ROOT, start } from '../support/cli';
import { pipelineFile } from '../support/project';
import { scratchFile, scratchFolder } from '../support/scratch';
import { eventually } from '../support/waiting';

async function ok(cwd: string, command: string[], env = {}): Promise<string> {
  const { code, stdout, stderr } = await start(command[0]!, command.slice(1), cwd, {
    npm_config_prefer_offline: 'true',
    ...env,
  }).ended;
  if (code !== 0) throw new Error(`${command.join(' ')} exited with ${code}:\n${stdout}${stderr}`);
  return stdout + stderr;
}

const SOURCES = {
  async 'npm pack'(folder: string) {
    await ok(ROOT, ['npm', 'pack', '--ignore-scripts', '--pack-destination', folder]);
    return join(folder, 'headrace-0.1.0.tgz');
  },
  async 'a git URL'(folder: string) {
    copyCheckout(folder);
    await ok(folder, [
      'sh',
      '-c',
      'git init -q && git add -A && git -c user.name=test -c user.email=test@localhost commit -qm copy',
    ]);
    return `git+file://${folder}`;
  },
};

const projects = { 'npm pack': scratchFolder(), 'a git URL': scratchFolder() };

// One is a project of ES modules, and the other of CommonJS.
beforeAll(async () => {
  const installs = Object.entries(projects).map(async ([source, project], index) => {
    scratchFile('package.json', JSON.stringify({ name: 'mine', type: ['module', 'commonjs'][index] }), project);
    await ok(project, ['npm', 'install', '--no-audit', await SOURCES[source as keyof typeof SOURCES](scratchFolder())]);
    await ok(project, ['npx', 'headrace', 'init']);
  });
  await Promise.all(installs);
}, 900_000);

describe.each(Object.entries(projects))('from %s', (_, project) => {
  const headrace = (...args: string[]) => ok(project, ['npx', 'headrace', ...args]);

  test('the demo and the new project run, and up --watch takes up an edit but not a broken one', async () => {
    const up = await inBackground(/Watching/, join(project, 'node_modules/.bin/headrace'), ['up', '--watch'], project);
    expect(await headrace('demo')).toMatch(/wrote \d+ rows to demo\.user_activity_summary/);
    await headrace('load', 'orders', 'data/orders.csv');

    const file = join(project, 'pipelines/daily-revenue.ts');
    const code = readFileSync(file, 'utf8');
    scratchFile('daily-revenue.ts', `${code} export const`, join(file, '..'));
    await eventually(() => up.output.stderr.includes('Not reloaded: pipelines/daily-revenue.ts did not load'));
    scratchFile('daily-revenue.ts', code.replace("transform('total'", "transform('edited'"), join(file, '..'));
    await eventually(() => up.output.stderr.includes('Reloaded'));
    scratchFile(
      'added.ts',
      pipelineFile('added', { options: "{ schedule: daily('02:00', { paused: true }) }" }),
      join(file, '..'),
    );
    await eventually(() => up.output.stderr.includes('Schedule added: created'));

    expect(await headrace('run', 'daily-revenue', '--start', '2024-01-01', '--end', '2024-01-03')).toContain(
      'wrote 6 rows',
    );
    expect(readFileSync(join(project, '.headrace/logs/worker.log'), 'utf8')).toContain('"step":"edited"');
    up.child.kill('SIGINT');
    expect((await up.ended).code).toBe(0);
  });

  test('its tests pass, and ignore the servers that the environment names', async () => {
    const env = { SPARK_REMOTE: 'not an address', TEMPORAL_ADDRESS: 'nor is this', HEADRACE_RECORDS_URL: 'nor this' };
    expect(await ok(project, ['npm', 'test'], env)).toContain('2 passed');
  });
});

test('it type-checks, and import and require give the same exports', async () => {
  const project = projects['npm pack'];
  const script = `
    import { createRequire } from 'node:module';
    for (const entry of ['headrace', 'headrace/client', 'headrace/sparkutils', 'headrace/testing', 'headrace/vault']) {
      const [imported, required] = [await import(entry), createRequire(import.meta.url)(entry)];
      console.log(Object.keys(required).length > 1 && Object.keys(required).every((name) => imported[name] === required[name]));
    }`;
  expect(await ok(project, ['npx', 'tsc'])).toBe('');
  expect(await ok(project, [process.execPath, scratchFile('both.mjs', script, project)])).toBe('true\n'.repeat(5));
});
