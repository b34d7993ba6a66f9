import { existsSync, readdirSync, symlinkSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { copyCheckout } from '../support/checkout';
import { cliIn, start } from '../support/cli';
import { processesIn } from '../support/processes';
import { beforeRemoval, scratchFolder } from '../support/scratch';
import { eventually } from '../support/waiting';

const clone = scratchFolder();
const cache = scratchFolder();

/** A machine on which nothing but Node and Python is of use. */
function bareMachine() {
  const shadow = scratchFolder();
  for (const program of ['java', 'micromamba', 'temporal']) symlinkSync('/bin/false', join(shadow, program));
  return {
    HEADRACE_CACHE: cache,
    JAVA_HOME: '',
    MAMBA_EXE: undefined,
    PATH: `${shadow}${delimiter}${process.env.PATH}`,
  };
}

// The other suites have made an archive of classes, and a second would take minutes.
const env = { ...bareMachine(), HEADRACE_FAST_START: 'false' };
const cli = cliIn(clone, env);
const runDay = ['run', 'user-activity', '--database', 'demo', '--date', '2024-01-03'];

beforeAll(() => copyCheckout(clone));
beforeRemoval(() => cli.ok('down'));

test('Ctrl-C in the middle of an install leaves nothing behind', async () => {
  const command = cli.begin('sql', 'SELECT 1');
  await eventually(() => existsSync(join(cache, 'partial')) && processesIn(clone).length > 1);
  command.child.kill('SIGINT');

  expect((await command.ended).code).toBe(130);
  expect(processesIn(clone)).toEqual([]);
  expect(readdirSync(cache)).toEqual(['install.lock']);
});

test('npm start alone installs everything, Java too, runs the job, prints the summary and stops', async () => {
  const { code, stdout, stderr } = await start('npm', ['start'], clone, env).ended;

  expect({ code, stderr }).toEqual({
    code: 0,
    stderr: expect.stringMatching(/Installing Spark[^]*Installing Java[^]*Installing Iceberg/),
  });
  expect(stdout).toMatch(/wrote \d+ rows to demo\.user_activity_summary[^]*20240107[^]*Try next/);
  expect(processesIn(clone)).toEqual([]);
}, 900_000);

test('Ctrl-C cancels a run, and stops the servers that it started', async () => {
  const command = cli.begin(...runDay);
  await eventually(() => command.output.stderr.includes('Running'));
  command.child.kill('SIGINT');

  expect((await command.ended).code).toBe(130);
  expect(processesIn(clone)).toEqual([]);
});

test('what a killed command left running is taken over and stopped by the next, which needs no Python', async () => {
  const command = cli.begin(...runDay);
  await eventually(() => command.output.stderr.includes('Running'));
  command.child.kill('SIGKILL');
  await command.ended;
  expect(processesIn(clone)).toHaveLength(2);

  expect(await cliIn(clone, { ...env, PATH: scratchFolder() }).ok(...runDay)).toContain('done in');

  expect(processesIn(clone)).toEqual([]);
  const runs = JSON.parse(await cli.ok('temporal', 'workflow', 'list', '--output', 'json'));
  expect(runs.map(({ status }) => status.replace('WORKFLOW_EXECUTION_STATUS_', '')).sort()).toEqual([
    'CANCELED',
    'COMPLETED',
    'COMPLETED',
    'TERMINATED',
  ]);
});

test('Ctrl-C stops `up`, and meanwhile a second home takes other ports', async () => {
  const up = cli.begin('up');
  await eventually(() => up.output.stderr.includes('Press Ctrl-C'));
  expect(await cliIn(scratchFolder(), env).ok('temporal', 'workflow', 'count')).toContain('Total: 0');
  up.child.kill('SIGINT');

  expect((await up.ended).code).toBe(0);
  expect(processesIn(clone)).toEqual([]);
});
