import { existsSync } from 'node:fs';
import { mkdir, mkdtemp, readdir, rename, rm, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { withLock } from '../lock';
import type { Progress } from '../progress';

export interface Download {
  readonly title: string;
  readonly name: string;
  readonly version: string;
  readonly megabytes: number;
  /** What to show meanwhile, where the bytes in the scratch folder are no measure. */
  readonly status?: (scratch: string) => Promise<string>;
}

export const folderOf = (cache: string, { name, version }: Download) => join(cache, `${name}-${version}`);

/**
 * The cache's folder for a download. If it is missing, `fetch` makes it inside a scratch folder and returns its path.
 *
 * A folder appears by one rename, so it is whole or absent, whatever is interrupted or runs beside it.
 */
export async function cached(
  cache: string,
  download: Download,
  progress: Progress,
  fetch: (scratch: string) => Promise<string>,
): Promise<string> {
  const folder = folderOf(cache, download);
  if (existsSync(folder)) return folder;

  await mkdir(cache, { recursive: true });
  await withLock({ file: join(cache, 'install.lock'), waitingFor: 'another install to finish' }, progress, async () => {
    if (existsSync(folder)) return;
    progress.say(`Installing ${download.title} (${download.megabytes} MB) into ${cache}`);

    const partial = join(cache, 'partial');
    // The downloader of an install that was killed may still be writing here, so this one takes a new folder.
    const sweep = () => rm(partial, { recursive: true, force: true }).catch(() => undefined);
    await sweep();
    await mkdir(partial, { recursive: true });
    const scratch = await mkdtemp(join(partial, `${download.name}-`));
    const timer = setInterval(() => void report(scratch, download, progress), 1000);
    try {
      await rename(await fetch(scratch), folder);
    } finally {
      clearInterval(timer);
      await sweep();
    }
  });
  return folder;
}

// pip and Ivy report in their own ways, or not at all through a pipe; what they have written is a common measure.
async function report(scratch: string, { title, megabytes, status }: Download, progress: Progress): Promise<void> {
  try {
    if (status) return progress.update(await status(scratch));
    const names = await readdir(scratch, { recursive: true });
    const sizes = await Promise.all(names.map(async (name) => (await stat(join(scratch, name))).size));
    const done = Math.floor(sizes.reduce((sum, size) => sum + size, 0) / 1e6);
    progress.update(done < megabytes ? `${title}: ${done} of ${megabytes} MB` : `${title}: checking and unpacking`);
  } catch {
    // Files come and go while they are counted; the next second's count will do.
  }
}
