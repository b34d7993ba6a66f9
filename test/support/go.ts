import { execFile } from 'node:child_process';
import { rename } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { promisify } from 'node:util';
import { cached } from '../../stack/install/cache';
import { quietly, testSettings } from './python';

const go = (args: string[], env = {}) =>
  promisify(execFile)('go', args, { cwd: '/', env: { ...process.env, CGO_ENABLED: '0', ...env } });

/** The folder of a module's source. Go checks it against the public record of modules' hashes. */
export async function goSource(module: string, version: string): Promise<string> {
  return JSON.parse((await go(['mod', 'download', '--json', `${module}@v${version}`])).stdout).Dir;
}

/** A folder with some of a module's programs, each under the name that is its key. */
export function goPrograms(module: string, version: string, programs: Record<string, string>): Promise<string> {
  const download = {
    title: module,
    name: module.replaceAll('/', '-'),
    version,
    megabytes: 200,
    status: () => Promise.resolve(''),
  };
  // A cache of its own, since a build would keep other suites' installs waiting for minutes.
  return cached(join(testSettings().cache, 'tests/go'), download, quietly, async (GOBIN) => {
    for (const [name, path] of Object.entries(programs)) {
      await go(['install', `${module}/${path}@v${version}`], { GOBIN });
      await rename(join(GOBIN, basename(path)), join(GOBIN, name));
    }
    return GOBIN;
  });
}
