// A folder with a home of its own, in which a benchmark runs the real command line.
const { execFile } = require('node:child_process');
const { mkdtempSync, rmSync, writeFileSync } = require('node:fs');
const { cpus, tmpdir, totalmem } = require('node:os');
const { join } = require('node:path');
const { promisify } = require('node:util');

const ROOT = join(__dirname, '../..');
require('../../scripts/build.js').buildIfStale();
const { withClient } = require('../../dist/client/connect.js');
const { resultOf, startRun } = require('../../dist/client/runs.js');
const { readSettings } = require('../../dist/settings/settings.js');

const OUTSIDE =
  /^(HEADRACE_(HOME|DATABASE|STORE|\w+_URL)$|OPENLINEAGE_|SPARK_|TEMPORAL_|BANK_SOURCE_URL$|STAGING_PATH$)/;

/** The environment, less whatever could point at a real home or server. */
const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !OUTSIDE.test(name)));

const say = (text) => console.error(text);
const progress = { say, update: () => undefined };

/** What a program prints. */
async function run(program, args, options = {}) {
  const { stdout } = await promisify(execFile)(program, args, { env, maxBuffer: 2 ** 28, ...options });
  return stdout;
}

/** `config` is the text of its `headrace.config.ts`. */
async function withProject(work, config) {
  const folder = mkdtempSync(join(tmpdir(), 'headrace-bench-'));
  if (config) writeFileSync(join(folder, 'headrace.config.ts'), config);
  const headrace = (...args) => run(process.execPath, [join(ROOT, 'bin/headrace.js'), ...args], { cwd: folder });
  const query = async (sql, ...flags) =>
    (await headrace('sql', sql, '--format', 'jsonl', ...flags))
      .split('\n')
      .filter(Boolean)
      .map((line) => JSON.parse(line));

  /** Starts the stack. Its `timeRun` goes through the client, as a peer's time leaves out the start of Python. */
  async function up() {
    await headrace('up', '--detach');
    const status = JSON.parse(await headrace('status', '--json'));
    const timeRun = (pipeline, input) =>
      withClient({ connection: { address: status.temporal }, namespace: 'default' }, (client) =>
        seconds(async () => {
          const result = await resultOf(await startRun(client, { pipeline, intervalName: null }, input, 'headrace'));
          if (result.status !== 'done') throw new Error(result.error);
        }),
      );
    return { ...status, timeRun };
  }

  const remove = async () => {
    await headrace('down');
    rmSync(folder, { recursive: true, force: true });
  };
  const interrupted = () => void remove().finally(() => process.exit(130));
  process.once('SIGINT', interrupted);
  try {
    return await work({ folder, headrace, query, up });
  } finally {
    process.off('SIGINT', interrupted);
    await remove();
  }
}

const cacheFolder = () => readSettings({ env, config: {}, cwd: ROOT }).cache;

async function seconds(work) {
  const began = performance.now();
  await work();
  return (performance.now() - began) / 1000;
}

function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

const machine = () => `${cpus().length} cores of ${cpus()[0].model}, ${Math.round(totalmem() / 2 ** 30)} GB`;

module.exports = { cacheFolder, env, machine, median, progress, ROOT, run, say, seconds, withProject };
