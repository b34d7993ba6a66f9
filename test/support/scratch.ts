import { mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

const folders: string[] = [];

afterAll(() => {
  for (const folder of folders) rmSync(folder, { recursive: true, force: true });
});

/** An empty folder that lasts until the test file ends. */
export function scratchFolder(): string {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'headrace-scratch-')));
  folders.push(folder);
  return folder;
}

export function scratchFile(name: string, content: string | Uint8Array, folder = scratchFolder()): string {
  writeFileSync(join(folder, name), content);
  return join(folder, name);
}
