// How long tsc takes on a wide table and a long chain, against a project that only imports Headrace.
const { execFileSync } = require('node:child_process');
const { mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } = require('node:fs');
const { tmpdir } = require('node:os');
const { join } = require('node:path');
const { wideProject } = require('./wide-project.js');

const root = join(__dirname, '..');
const projects = { empty: 'export {};', 'imports only': "export { table } from 'headrace';", wide: wideProject };
const compilerOptions = { strict: true, noEmit: true, skipLibCheck: true, module: 'node20', types: ['node'] };

const folder = mkdtempSync(join(tmpdir(), 'headrace-bench-'));
mkdirSync(join(folder, 'node_modules'));
symlinkSync(root, join(folder, 'node_modules/headrace'));
symlinkSync(join(root, 'node_modules/@types'), join(folder, 'node_modules/@types'));
writeFileSync(join(folder, 'tsconfig.json'), JSON.stringify({ compilerOptions, files: ['main.ts'] }));

const times = Object.fromEntries(Object.keys(projects).map((name) => [name, []]));
for (let round = 0; round < 5; round++) {
  for (const [name, source] of Object.entries(projects)) {
    writeFileSync(join(folder, 'main.ts'), source);
    const started = Date.now();
    execFileSync(process.execPath, [require.resolve('typescript/bin/tsc'), '-p', folder], { stdio: 'inherit' });
    times[name].push(Date.now() - started);
  }
}
rmSync(folder, { recursive: true });

const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];
for (const [name, values] of Object.entries(times)) {
  console.log(`${name.padEnd(13)} ${median(values)} ms  ${(median(values) / median(times.empty)).toFixed(1)}x`);
}
