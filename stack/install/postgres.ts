import { readFile, symlink } from 'node:fs/promises';
import { dirname, join, relative } from 'node:path';
import type { Progress } from '../progress';
import { StackError } from '../stack-error';
import { cached } from './cache';
import { POSTGRES } from './pins';
import { lastLines, runProgram } from './program';
import { requireSha256 } from './sha256';

/** The folder with PostgreSQL's `bin`, `lib` and `share`. npm fetches it, so that the user's mirror and proxy apply. */
export function installPostgres(cache: string, progress: Progress): Promise<string> {
  const platform = `${process.platform}-${process.arch}`;
  const { title, name, version, sha256 } = POSTGRES;
  return cached(cache, POSTGRES, progress, async (scratch) => {
    const pinned = sha256[platform];
    if (!pinned) throw new StackError(`There is no build of ${title} for ${platform}.`);
    const args = ['pack', `@${name}/${platform}@${version}`, '--pack-destination', scratch];
    const { ok, output } = await runProgram('npm', args, progress);
    if (!ok) throw new StackError(`npm could not fetch ${title}. It said:\n${lastLines(output)}`);

    const file = join(scratch, `${name}-${platform}-${version}.tgz`);
    await requireSha256(file, title, pinned);
    await (await import('tar')).extract({ file, cwd: scratch, strip: 1, strict: true, preserveOwner: false });
    // An npm package can hold no links, so this one lists them.
    const links = await readFile(join(scratch, 'native/pg-symlinks.json'), 'utf8');
    for (const { source, target } of JSON.parse(links) as { source: string; target: string }[]) {
      await symlink(relative(dirname(target), source), join(scratch, target));
    }
    return join(scratch, 'native');
  });
}
