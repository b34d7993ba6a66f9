// Keeps a test stack's Spark up for this checkout's runs of Jest: until Ctrl-C, or while the given command runs.
const { spawn } = require('node:child_process');
const { once } = require('node:events');
const { mkdirSync, readFileSync, writeFileSync } = require('node:fs');
const { dirname, join } = require('node:path');
const { setTimeout: sleep } = require('node:timers/promises');
const { isAlive, stop: stopProcess } = require('../dist/stack/process.js');
const { readServices } = require('../dist/stack/state.js');
const { startTestStack, testStack } = require('../dist/testing/test-stack.js');

const NOTE = join(__dirname, '../node_modules/.cache/test-spark.json');

/** Java's thorough compiler pays after some minutes of work, and sooner if it inlines less. */
const LONG_RUN = {
  'spark.driver.extraJavaOptions': [
    '-XX:ReservedCodeCacheSize=512m',
    '-XX:MaxInlineLevel=5',
    '-XX:InlineSmallCode=800',
    '-XX:FreqInlineSize=100',
    '-XX:LoopOptsCount=5',
  ].join(' '),
};

/** Its address, if it and the process that keeps it are alive. The port of a dead one may be a real Spark's by now. */
function keptSpark() {
  try {
    const { home, spark } = JSON.parse(readFileSync(NOTE, 'utf8'));
    const { process: server, users } = readServices(home).spark;
    return isAlive(server) && users.some(isAlive) ? spark : undefined;
  } catch {
    return undefined;
  }
}

async function keep([program, ...args]) {
  const stop = await startTestStack(program === undefined ? {} : { spark: LONG_RUN });
  try {
    // Each run of Jest starts a Temporal of its own, and an idle one keeps polling its database.
    await stopProcess(readServices(testStack().home).temporal.process, 0);
    mkdirSync(dirname(NOTE), { recursive: true });
    // The address holds Spark's token.
    writeFileSync(NOTE, JSON.stringify(testStack()), { mode: 0o600 });
    if (program === undefined) {
      console.error('Spark is up, and runs of Jest in this checkout will use it. Press Ctrl-C to stop it.');
      while (keptSpark()) await sleep(1000);
    } else {
      const [status] = await once(spawn(program, args, { stdio: 'inherit' }), 'exit');
      process.exitCode = status ?? 1;
    }
  } finally {
    await stop();
  }
}

module.exports = { keptSpark, LONG_RUN };
if (require.main === module) void keep(process.argv.slice(2));
