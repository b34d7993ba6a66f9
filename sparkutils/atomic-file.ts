// Files that appear whole or not at all.
import { randomBytes } from 'node:crypto';
import { createWriteStream } from 'node:fs';
import { mkdir, rename, rm } from 'node:fs/promises';
import { basename, dirname, join, resolve } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { DataError } from './errors';

/** Writes text, such as a report, so that the file is never seen in part. */
export function writeText(path: string, text: string | AsyncIterable<string>): Promise<void> {
  return withDraft(resolve(path), async (draft) => {
    await pipeline(typeof text === 'string' ? [text] : text, createWriteStream(draft, { flush: true }));
    await rename(draft, path);
  });
}

/** Gives `work` a path to draft at. It is on the same disk, so that it can be renamed, and it is removed afterwards. */
export async function withDraft(path: string, work: (draft: string) => Promise<void>): Promise<void> {
  const draft = join(dirname(path), `.${basename(path).slice(0, 100)}.${randomBytes(4).toString('hex')}.draft`);
  try {
    await mkdir(dirname(path), { recursive: true });
    await work(draft);
  } catch (cause) {
    const { syscall, message } = cause as NodeJS.ErrnoException;
    throw syscall === undefined
      ? cause
      : new DataError(`${path} cannot be written: ${message.split(',')[0]}.`, { cause });
  } finally {
    await rm(draft, { recursive: true, force: true }).catch(() => undefined);
  }
}
