// Lets `npm start` and `npm test` work in a bare clone. It runs before any dependency is there, and on any Node.
const { spawnSync } = require('child_process');
const { statSync } = require('fs');
const { join } = require('path');

const root = join(__dirname, '..');

const [major, minor] = process.versions.node.split('.').map(Number);
if (major < 20 || (major === 20 && minor < 3)) {
  console.error(`Headrace needs Node 20.3 or later, and this is Node ${process.versions.node}.`);
  process.exit(1);
}

const installed = statSync(join(root, 'node_modules/.package-lock.json'), { throwIfNoEntry: false });
if (!installed || installed.mtimeMs < statSync(join(root, 'package-lock.json')).mtimeMs) {
  console.error('Installing npm packages');
  const { status } = spawnSync('npm', ['ci', '--include=dev'], { cwd: root, stdio: ['ignore', 2, 2] });
  if (status !== 0) process.exit(1);
}

require('./build.js').buildIfStale();
