// The passwords that the command line has taken out of addresses. A worker finds them here, and not in a run's input.
import { createHash, randomUUID } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

const folderIn = (home: string) => join(home, 'passwords', 'v1');
const fileFor = (home: string, url: string) => join(folderIn(home), createHash('sha256').update(url).digest('hex'));

export function keepPasswords(home: string, passwords: ReadonlyMap<string, string>): void {
  for (const [url, password] of passwords) {
    mkdirSync(folderIn(home), { recursive: true, mode: 0o700 });
    const draft = join(folderIn(home), randomUUID());
    writeFileSync(draft, password, { mode: 0o600 });
    renameSync(draft, fileFor(home, url));
  }
}

export function keptPassword(home: string, url: string): string | undefined {
  return existsSync(fileFor(home, url)) ? readFileSync(fileFor(home, url), 'utf8') : undefined;
}

export function keptPasswords(home: string): string[] {
  // A draft has another kind of name, and may be gone in a moment.
  const names = existsSync(folderIn(home)) ? readdirSync(folderIn(home)).filter((name) => !name.includes('-')) : [];
  return names.map((name) => readFileSync(join(folderIn(home), name), 'utf8'));
}
