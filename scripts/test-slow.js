// Runs each group of slow suites in turn, since each has its own Spark. Arguments go to Jest.
const { spawnSync } = require('node:child_process');
const { join } = require('node:path');

for (const group of ['one-spark', 'catalogs', '.']) {
  const config = join(__dirname, '../test/slow', group, 'jest.config.js');
  const args = [require.resolve('jest/bin/jest'), '--config', config, '--passWithNoTests', ...process.argv.slice(2)];
  const { status, signal } = spawnSync(process.execPath, args, { stdio: 'inherit' });
  if (signal || status === 130) process.exit(130);
  if (status !== 0) process.exitCode = 1;
}
