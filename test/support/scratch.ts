import { mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

const cleanUps: (() => unknown)[] = [];

afterAll(async () => {
  for (const cleanUp of cleanUps.toReversed()) await cleanUp();
});

/** Runs when the test file ends, while the folders made so far are still there. */
export function beforeRemoval(cleanUp: () => unknown): void {
  cleanUps.push(cleanUp);
}

/** An empty folder that lasts until the test file ends. */
export function scratchFolder(): string {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'headrace-scratch-')));
  beforeRemoval(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

export function scratchFile(name: string, content: string | Uint8Array, folder = scratchFolder()): string {
  writeFileSync(join(folder, name), content);
  return join(folder, name);
}
