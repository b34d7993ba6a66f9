// Fingerprints are in users' records and open runs, so each release's must stay. Never change or remove one.
// To store a release's: node test/released/print-fingerprints.js <its built folder> > test/released/stored/<version>.json
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT, start } from '../support/cli';

const STORED = join(__dirname, 'stored');

let today: Record<string, string>;

beforeAll(async () => {
  const script = join(__dirname, 'print-fingerprints.js');
  const { code, stdout, stderr } = await start(process.execPath, [script, ROOT], ROOT).ended;
  if (code !== 0) throw new Error(stderr);
  today = JSON.parse(stdout);
});

test.each(readdirSync(STORED).filter((name) => name.endsWith('.json')))('the fingerprints of %s stay', (name) => {
  expect(today).toMatchObject(JSON.parse(readFileSync(join(STORED, name), 'utf8')));
});
