// Keeps a test stack up, whose Spark this checkout's runs of Jest use: until Ctrl-C, or while the given command runs.
const { spawn } = require('node:child_process');
const { once } = require('node:events');
const { mkdirSync, readFileSync, writeFileSync } = require('node:fs');
const { dirname, join } = require('node:path');
const { setTimeout: sleep } = require('node:timers/promises');
const { isAlive } = require('../dist/stack/process.js');
const { readServices } = require('../dist/stack/state.js');
const { startTestStack, testStack } = require('../dist/testing/test-stack.js');

const NOTE = join(__dirname, '../node_modules/.cache/test-spark.json');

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
  const stop = await startTestStack();
  try {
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

module.exports = { keptSpark };
if (require.main === module) void keep(process.argv.slice(2));
