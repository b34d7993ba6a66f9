// What orchestration alone costs: 40 empty tasks in a row.
const { join } = require('node:path');
const { withProject } = require('../support/project.js');
const { python } = require('../support/python.js');
const { race } = require('../support/race.js');

const CONFIG = `
  import { defineConfig, pipeline } from 'headrace';
  const chain = pipeline('chain', {}, (dag) => {
    let value = dag.task('t0', {}, () => 0);
    for (let i = 1; i < 40; i++) value = dag.task('t' + i, value, (x) => x);
  });
  export default defineConfig({ pipelines: [chain] });`;

module.exports = async function chain(name, { rounds }) {
  const [airflow, prefect, dagster] = [await python('airflow'), await python('prefect'), await python('dagster')];
  return withProject(async ({ folder, up }) => {
    const { timeRun, pids } = await up();
    // Each peer's servers run only during its own turn, so each turn warms up as ours does.
    const ours = async () => {
      for (let run = 0; run < 2; run++) await timeRun('chain', {});
      return timeRun('chain', {});
    };
    const runners = {
      headrace: { time: ours, pids: { temporal: pids.temporal, worker: pids.worker } },
      airflow: { time: () => airflow('airflow_chain.py', [join(folder, 'airflow')]) },
      prefect: { time: () => prefect('prefect_chain.py', [join(folder, 'prefect')]) },
      dagster: { time: () => dagster('dagster_chain.py', []) },
    };
    return race(name, runners, rounds);
  }, CONFIG);
};
