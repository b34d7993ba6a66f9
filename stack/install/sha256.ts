import { createHash } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { StackError } from '../stack-error';

export async function requireSha256(file: string, title: string, pinned: string): Promise<void> {
  const hash = createHash('sha256')
    .update(await readFile(file))
    .digest('hex');
  if (hash === pinned) return;
  throw new StackError(
    `The download of ${title} has the SHA-256 ${hash}, not the pinned ${pinned}. It was not installed.`,
  );
}
