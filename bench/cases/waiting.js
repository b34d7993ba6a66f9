// What tasks cost while they wait: 200 at once, for ten seconds each.
const { withProject } = require('../support/project.js');
const { race } = require('../support/race.js');

const CONFIG = `
  import { setTimeout as sleep } from 'node:timers/promises';
  import { defineConfig, pipeline } from 'headrace';
  const waiting = pipeline('waiting', { retry: { attempts: 1 } }, (dag) => {
    const items = dag.task('list', {}, () => Array.from({ length: 200 }, (_, index) => index));
    const starts = dag.fanOut('wait', items, () => sleep(10_000, Date.now()), { concurrency: 200 });
    dag.task('overlap', starts, (all, run) => Math.max(...all) - Math.min(...all) < 10_000 || run.fail('Not all at once.'));
  });
  export default defineConfig({ pipelines: [waiting] });`;

module.exports = function waiting(name, { rounds }) {
  return withProject(async ({ up }) => {
    const { timeRun, pids } = await up();
    const headrace = { time: () => timeRun('waiting', {}), pids: { temporal: pids.temporal, worker: pids.worker } };
    return race(name, { headrace }, rounds);
  }, CONFIG);
};
