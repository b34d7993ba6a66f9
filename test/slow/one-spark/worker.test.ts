import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { testStack } from '../../../testing/test-stack';
import { inBackground } from '../../support/background';
import { cliIn, ROOT } from '../../support/cli';
import { newNamespace } from '../../support/namespace';
import { scratchFile, scratchFolder } from '../../support/scratch';
import { eventually } from '../../support/waiting';

const CONFIG = `
import { appendFileSync, existsSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { daily, pipeline } from 'headrace';

const held = pipeline('held', { schedule: daily() }, (dag) => {
  const first = dag.task('first', {}, async (_, run) => {
    appendFileSync('attempts', process.ppid + '\\n');
    while (!existsSync('go')) await sleep(50, undefined, { signal: run.signal });
    return process.ppid;
  });
  dag.task('second', first, (_, run) => (run.metric('say "when"', 7), process.ppid));
});
export default { pipelines: [held] };`;

test('on SIGTERM a worker finishes its step and takes no other; the next goes on, and counts the run', async () => {
  const folder = scratchFolder();
  scratchFile('headrace.config.ts', CONFIG, folder);
  const env = { TEMPORAL_ADDRESS: testStack().temporal, TEMPORAL_NAMESPACE: await newNamespace() };
  const startWorker = async () => {
    const args = [join(ROOT, 'bin/headrace.js'), 'worker', '--listen', '0'];
    const worker = await inBackground(/"monitor":"(.*?)"/, process.execPath, args, folder, env);
    return { ...worker, get: (path: string) => fetch(`${worker.found[1]}${path}`) };
  };
  const old = await startWorker();
  expect(await (await old.get('/health')).json()).toEqual({ status: 'ok', temporal: 'up', records: 'up' });
  await eventually(async () => !(await cliIn(folder, env).ok('doctor')).includes('No worker'));
  const run = cliIn(folder, env).ok('run', 'held', '--date', '2024-01-01', '--json');
  await eventually(() => existsSync(join(folder, 'attempts')));

  old.child.kill('SIGTERM');
  await eventually(async () => (await old.get('/health')).status === 503);
  expect(await (await old.get('/metrics')).text()).toContain('headrace_steps_running 1');
  const next = await startWorker();
  scratchFile('go', '', folder);

  expect(JSON.parse(await run).steps.map(({ value }) => value)).toEqual([old.child.pid, next.child.pid]);
  expect([(await old.ended).code, readFileSync(join(folder, 'attempts'), 'utf8')]).toEqual([0, `${old.child.pid}\n`]);
  expect((await (await next.get('/metrics')).text()).split('\n')).toEqual(
    expect.arrayContaining([
      'headrace_runs_total{pipeline="held",status="done"} 1',
      'headrace_step_duration_seconds_count{pipeline="held",step="first"} 1',
      'headrace_metric{pipeline="held",step="second",name="say \\"when\\""} 7',
      `headrace_newest_interval_end_seconds{pipeline="held"} ${Date.UTC(2024, 0, 2) / 1000}`,
      expect.stringMatching(/^headrace_lateness_seconds\{pipeline="held"\} \d{8}/),
    ]),
  );
});
