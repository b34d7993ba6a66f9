import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { readServices } from '../../stack/state';
import { processesIn } from '../support/processes';
import { cliOnTestStack, pipelineFile, writeProject } from '../support/project';
import { beforeRemoval } from '../support/scratch';
import { eventually } from '../support/waiting';

test('a killed worker comes back with the code on disk, schedules outlast a broken file, and down ends it all', async () => {
  const options = "{ schedule: daily('02:00', { paused: true }) }";
  const folder = writeProject({
    'headrace.config.ts': "export default { pipelines: 'pipelines/*.ts' };",
    'pipelines/a.ts': pipelineFile('a', { options }),
    'pipelines/b.ts': pipelineFile('b', { options }),
  });
  const cli = await cliOnTestStack(folder);
  beforeRemoval(() => processesIn(folder).length > 0 && cli.ok('down'));
  const worker = () => readServices(join(folder, '.headrace')).worker!;
  const log = () => readFileSync(join(folder, '.headrace/logs/worker.log'), 'utf8');
  await cli.ok('up', '--detach');
  const first = worker();

  writeProject({ 'pipelines/a.ts': pipelineFile('a'), 'pipelines/b.ts': 'export const' }, folder);
  process.kill(first.process.pid, 'SIGKILL');
  await eventually(() => worker().ready && worker().process.pid !== first.process.pid);
  const second = worker();
  expect(log()).toMatch(/worker ready[^]*has died\. Starting it again in 1 s[^]*b\.ts did not load[^]*worker ready/);
  expect(second.code).not.toBe(first.code);

  // It would replace a worker whose code is not that on disk.
  const { stderr } = await cli.attempt('up', '--detach');
  expect(worker()).toMatchObject({ process: second.process, supervisor: first.supervisor });
  expect([stderr, stderr]).toEqual([expect.stringContaining('a: deleted'), expect.stringContaining('b: kept')]);

  process.kill(second.process.pid, 'SIGKILL');
  await eventually(() => log().includes('Starting it again in 2 s'));
  await cli.ok('down');
  expect(processesIn(folder)).toEqual([]);
});
