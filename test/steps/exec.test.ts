import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pipeline } from 'headrace';
import { ROOT, start } from '../support/cli';
import { once, withWorker } from '../support/worker';
import { processesIn } from '../support/processes';
import { scratchFolder } from '../support/scratch';
import { eventually } from '../support/waiting';

async function stepsOf(defined: ReturnType<typeof pipeline>, input = {}) {
  const { steps } = await withWorker([defined], ({ run }) => run(defined, input));
  return Object.fromEntries(steps.map(({ name, value, error }) => [name, error ?? value]));
}

test('a program gets its arguments as text and the run in its environment, and is retried until it ends well', async () => {
  const cwd = scratchFolder();
  const script = 'test $HEADRACE_ATTEMPT = 2 && echo first && echo "$1 $HEADRACE_INTERVAL_END $MODE $MY_TOKEN"';
  const job = pipeline('job', { retry: { delay: '1 ms' } }, (dag) => {
    const word = dag.task('word', {}, () => '$(touch hurt); *');
    const env = { MODE: 'full', MY_TOKEN: 'hunter2' };
    dag.exec('program', word, (given) => ['sh', '-c', script, 'sh', given], { cwd, env, usesSpark: false });
  });
  expect((await stepsOf(job, { date: 20240101 })).program).toBe('$(touch hurt); * 2024-01-02T00:00:00Z full ***');
  expect(existsSync(join(cwd, 'hurt'))).toBe(false);
});

test('each way for a program to fail says what happened, and nothing that it has spawned is left', async () => {
  const cwd = scratchFolder();
  const failing = pipeline('failing', once, (dag) => {
    const exec = (name: string, words: unknown, options = {}) =>
      dag.exec(name, {}, () => words as string[], { cwd, usesSpark: false, ...options });
    exec('status', ['sh', '-c', 'sleep 600 & echo "no such shop" >&2; exit 3']);
    exec('missing', ['python job.py']);
    exec('text', 'python job.py');
    exec('nowhere', ['true'], { cwd: '/no/such/folder' });
    exec('slow', ['sh', '-c', 'trap "echo told > told; exit" TERM; sleep 600 & wait'], { timeout: '2 seconds' });
    exec('large', [process.execPath, '-e', 'b = Buffer.alloc(2e8, 1); setTimeout(() => b, 1e9)'], { memory: '128 MB' });
  });
  expect(await stepsOf(failing)).toEqual({
    status: 'sh ended with exit status 3: no such shop',
    missing: 'there is no program "python job.py". No shell reads it, so give each argument apart.',
    text: expect.stringContaining("as a list, such as ['python', 'job.py']"),
    nowhere: 'its folder /no/such/folder does not exist.',
    slow: 'it ran past its time-out.',
    large: expect.stringContaining('it ran out of memory: its limit is 128 MB.'),
  });
  expect([readFileSync(join(cwd, 'told'), 'utf8'), processesIn(cwd)]).toEqual(['told\n', []]);
});

test.each([
  [{ memory: '512' }, "such as '512 MB' or '2 GB'"],
  [{ memory: '1 GB', inWorker: true }, 'cannot have both'],
])('%j is refused where it is written', (options, message) => {
  expect(() => pipeline('odd', {}, (dag) => dag.task('work', {}, () => 1, options as never))).toThrow(message);
});

test('a program does not outlive a worker that dies just as it starts', async () => {
  const cwd = scratchFolder();
  const worker = `const { ProcessTree } = require(${JSON.stringify(join(ROOT, 'dist/steps/user-code/processes/process-tree'))});
    new ProcessTree('sh', ['-c', 'touch began; kill -9 $PPID; sleep 600'], { stdio: 'ignore' });`;
  await start(process.execPath, ['-e', worker], cwd).ended;
  await eventually(() => processesIn(cwd).length === 0);
  expect(existsSync(join(cwd, 'began'))).toBe(true);
});
