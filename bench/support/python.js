// The peers, each in a virtual environment of its own in the cache, and the data that they generate there.
const { join } = require('node:path');
const { cacheFolder, env, progress, run } = require('./project.js');

const ENVIRONMENTS = {
  duckdb: { version: '2.0.1', megabytes: 70, needs: ['duckdb==2.0.1'] },
  'pyspark-client': { version: '4.1.3', megabytes: 400, needs: ['pyspark-client==4.1.3', 'pandas<3'] },
  pyspark: { version: '4.1.4', megabytes: 520, needs: ['pyspark==4.1.4'] },
  airflow: { version: '3.3.2', megabytes: 400, needs: ['apache-airflow==3.3.2'] },
  prefect: { version: '3.9.8', megabytes: 300, needs: ['prefect==3.9.8'] },
  dagster: { version: '1.13.35', megabytes: 200, needs: ['dagster==1.13.35'] },
  dlt: { version: '1.31.0', megabytes: 300, needs: ['dlt[parquet]==1.31.0'] },
  tpchgen: { version: '4.0.0', megabytes: 20, needs: ['tpchgen-cli==4.0.0'] },
};

function inCache(download, make) {
  const cache = join(cacheFolder(), 'bench');
  return require('../../dist/stack/install/cache.js').cached(cache, download, progress, async (scratch) => {
    await make(scratch);
    return scratch;
  });
}

/** Installs a peer if need be, and returns what runs a script of `peers/` in it and gives the last line printed. */
async function python(name) {
  const { needs, ...download } = ENVIRONMENTS[name];
  const folder = await inCache({ ...download, name, title: name }, async (scratch) => {
    await run('python3', ['-m', 'venv', scratch]);
    await run(join(scratch, 'bin/python'), ['-m', 'pip', 'install', '--no-input', '--no-cache-dir', ...needs]);
  });
  return async (script, args, variables = {}) => {
    const path = join(__dirname, '../peers', script);
    const own = { ...env, PATH: `${join(folder, 'bin')}:${env.PATH}`, PYTHONDONTWRITEBYTECODE: '1', ...variables };
    return (await run(join(folder, 'bin/python'), [path, ...args.map(String)], { env: own })).trim().split('\n').at(-1);
  };
}

/** The folder with the input of `listens` or `activity`. */
async function generated(job, scale) {
  const duckdb = await python('duckdb');
  const megabytes = Math.ceil(scale * { listens: 2900, activity: 560, backfill: 3 }[job]);
  const download = { name: `data-${job}`, version: String(scale), title: `the data of ${job}`, megabytes };
  return inCache(download, (scratch) => duckdb('generate.py', [job, scale, scratch]));
}

async function tpchData(scale) {
  const generate = await python('tpchgen');
  const download = {
    name: 'data-tpch',
    version: String(scale),
    title: 'the data of TPC-H',
    megabytes: Math.ceil(scale * 350),
  };
  return inCache(download, (scratch) => generate('tpch_data.py', [scale, scratch]));
}

module.exports = { generated, python, tpchData };
