// Runs each group of slow suites in turn, since each has its own Spark. With --all, also those on heavy outside programs.
// Other arguments go to Jest.
const { spawnSync } = require('node:child_process');
const { join } = require('node:path');

const given = process.argv.slice(2).filter((word) => word !== '--all');
const env = { ...process.env, ...(process.argv.includes('--all') && { HEADRACE_TEST_ALL: '1' }) };

for (const group of ['catalogs', '.']) {
  const config = join(__dirname, '../test/slow', group, 'jest.config.js');
  const args = [require.resolve('jest/bin/jest'), '--config', config, '--passWithNoTests', ...given];
  const { status, signal } = spawnSync(process.execPath, args, { stdio: 'inherit', env });
  if (signal || status === 130) process.exit(130);
  if (status !== 0) process.exitCode = 1;
}
