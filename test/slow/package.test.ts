// Headrace as a user gets it: installed into an empty folder outside the checkout. One project is the tutorial's, which
// is CommonJS and installs a tarball. The other is of ES modules, and installs from a git URL.
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { inBackground } from '../support/background';
import { copyCheckout } from '../support/checkout';
import { cliIn, ROOT, start } from '../support/cli';
import { pipelineFile } from '../support/project';
import { beforeRemoval, scratchFile, scratchFolder } from '../support/scratch';
import { type Action, patternOf, steadyLines, tutorialSections } from '../support/tutorial';
import { eventually } from '../support/waiting';

const NPM = { npm_config_prefer_offline: 'true', npm_config_audit: 'false', npm_config_update_notifier: 'false' };
const WRONG_SERVERS = {
  SPARK_REMOTE: 'not an address',
  TEMPORAL_ADDRESS: 'nor is this',
  HEADRACE_RECORDS_URL: 'nor this',
};

async function ok(cwd: string, command: string[], env = {}): Promise<string> {
  const { code, stdout, stderr } = await start(command[0]!, command.slice(1), cwd, { ...NPM, ...env }).ended;
  if (code !== 0) throw new Error(`${command.join(' ')} exited with ${code}:\n${stdout}${stderr}`);
  return stdout + stderr;
}

const workspace = scratchFolder();
const shop = join(workspace, 'shop');
const fromGit = join(scratchFolder(), 'mine');
let gitInstall: Promise<void>;

async function installFromGit(): Promise<void> {
  const repository = scratchFolder();
  copyCheckout(repository);
  const commit = 'git init -q && git add -A && git -c user.name=test -c user.email=test@localhost commit -qm copy';
  await ok(repository, ['sh', '-c', commit]);
  mkdirSync(fromGit);
  scratchFile('package.json', JSON.stringify({ name: 'mine', type: 'module' }), fromGit);
  await ok(fromGit, ['npm', 'install', `git+file://${repository}`]);
  await ok(fromGit, ['npx', 'headrace', 'init', '--no-install']);
  // Node looks in the folders above too, so this project borrows the Jest that `init` installs for the tutorial.
  symlinkSync(join(shop, 'node_modules'), join(fromGit, '../node_modules'));
}

beforeAll(async () => {
  // npm has to build a git dependency, which it does while the tutorial runs. The tests that need it report a failure.
  gitInstall = installFromGit();
  const ended = gitInstall.catch(() => undefined);
  beforeRemoval(() => Promise.all([ended, cliIn(shop).attempt('down').catch(String)]));
  mkdirSync(join(workspace, 'headrace'));
  await ok(ROOT, ['npm', 'pack', '--ignore-scripts', '--pack-destination', join(workspace, 'headrace')]);
});

let readersFolder = workspace;

async function follow(actions: readonly Action[]): Promise<void> {
  for (const action of actions) {
    if (action.kind === 'save') {
      writeFileSync(join(readersFolder, action.path), action.text);
      continue;
    }
    // The tests must ignore the servers that the environment names.
    const env = { ...NPM, ...(action.script === 'npm test\n' && WRONG_SERVERS) };
    const script = `exec 3>&2 2>&1; trap 'pwd >&3' EXIT\n${action.script}`;
    const { code, stdout, stderr: folder } = await start('bash', ['-ec', script], readersFolder, env).ended;
    readersFolder = folder.trim();
    if (code !== (action.fails ? 1 : 0)) throw new Error(`${action.script}exited with ${code}:\n${stdout}`);
    if (action.shown) expect(steadyLines(stdout)).toMatch(patternOf(action.shown));
  }
}

/** Starts `up --watch`, breaks the sample pipeline, mends it with another name for a step, adds a file, and runs it. */
async function editUnderWatch(project: string, env = {}) {
  const bin = join(project, 'node_modules/.bin/headrace');
  const up = await inBackground(/Watching/, bin, ['up', '--watch'], project, env);
  const folder = join(project, 'pipelines');
  const code = readFileSync(join(folder, 'daily-revenue.ts'), 'utf8');

  scratchFile('daily-revenue.ts', `${code} export const`, folder);
  await eventually(() => /Not reloaded: pipelines\/daily-revenue\.ts.* did not load/.test(up.output.stderr));
  scratchFile('daily-revenue.ts', code.replace("transform('total'", "transform('edited'"), folder);
  await eventually(() => up.output.stderr.includes('Reloaded'));
  scratchFile('added.ts', pipelineFile('added', { options: "{ schedule: daily('02:00', { paused: true }) }" }), folder);
  await eventually(() => up.output.stderr.includes('Schedule added: created'));

  await ok(project, [bin, 'load', 'orders', 'data/orders.csv'], env);
  const range = ['--start', '2024-01-01', '--end', '2024-01-03'];
  expect(await ok(project, [bin, 'run', 'daily-revenue', ...range], env)).toContain('wrote 6 rows');
  expect(readFileSync(join(project, '.headrace/logs/worker.log'), 'utf8')).toContain('"step":"edited"');
  return up;
}

const sections = tutorialSections();

test.each(sections.slice(0, -1))('the tutorial: %s', (_, actions) => follow(actions), 900_000);

test('in both projects, up --watch takes up an edit but not a broken one; and the demo runs', async () => {
  const token = readFileSync(join(shop, '.headrace/spark-token'), 'utf8').trim();
  const onShopsSpark = {
    SPARK_REMOTE: `${(await cliIn(shop).status()).spark}/;token=${token}`,
    HEADRACE_DATABASE: 'mine',
  };
  await Promise.all([
    (async () => {
      await editUnderWatch(shop);
      expect(await ok(shop, ['npx', 'headrace', 'demo'])).toMatch(/wrote \d+ rows to demo\.user_activity_summary/);
    })(),
    (async () => {
      await gitInstall;
      const up = await editUnderWatch(fromGit, onShopsSpark);
      up.child.kill('SIGINT');
      expect((await up.ended).code).toBe(0);
    })(),
  ]);
}, 900_000);

test.each(sections.slice(-1))('the tutorial: %s', (_, actions) => follow(actions));

test('a git URL gives the same files as npm pack', async () => {
  await gitInstall;
  const packages = [shop, fromGit].map((project) => join(project, 'node_modules/headrace'));
  // The workflows' bundle names the folder in which it was built. Both projects have run theirs.
  expect(await ok(workspace, ['diff', '-rq', '-x', 'node_modules', '-x', 'workflow-bundle.js', ...packages])).toBe('');
});

test('the tests of a project of ES modules pass, and ignore the servers that the environment names', async () => {
  await gitInstall;
  expect(await ok(fromGit, ['npm', 'test'], WRONG_SERVERS)).toContain('2 passed');
});

test('import and require give the same exports', async () => {
  const script = `
    import { createRequire } from 'node:module';
    for (const entry of ['headrace', 'headrace/client', 'headrace/sparkutils', 'headrace/testing', 'headrace/vault']) {
      const [imported, required] = [await import(entry), createRequire(import.meta.url)(entry)];
      console.log(Object.keys(required).length > 1 && Object.keys(required).every((name) => imported[name] === required[name]));
    }`;
  expect(await ok(shop, [process.execPath, scratchFile('both.mjs', script, shop)])).toBe('true\n'.repeat(5));
});
