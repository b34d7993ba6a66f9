import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { readSettings } from '../../settings/settings';
import { cached } from '../../stack/install/cache';
import { cleanEnv, ROOT } from './cli';

const run = promisify(execFile);

export const testSettings = () => readSettings({ env: cleanEnv(), cwd: ROOT });
export const quietly = { say: () => undefined, update: () => undefined };

/** A folder of the cache that only tests use. `fill` is called once. */
export function inTestCache(
  name: string,
  version: string,
  fill: (folder: string) => Promise<unknown>,
): Promise<string> {
  const download = { title: name, name, version, megabytes: 100, status: () => Promise.resolve('') };
  return cached(join(testSettings().cache, 'tests'), download, quietly, (folder) => fill(folder).then(() => folder));
}

/** The Python of a virtual environment that has this package. */
export async function pythonWith(name: string, version: string, ...extras: string[]): Promise<string> {
  const folder = await inTestCache([name, ...extras].join('-'), version, async (scratch) => {
    await run('python3', ['-m', 'venv', scratch]);
    const wanted = `${name}${extras.length > 0 ? `[${extras.join()}]` : ''}==${version}`;
    await run(join(scratch, 'bin/python'), ['-m', 'pip', 'install', '--no-input', '--no-compile', '--quiet', wanted]);
  });
  return join(folder, 'bin/python');
}
