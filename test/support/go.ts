import { execFile } from 'node:child_process';
import { rename } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { promisify } from 'node:util';
import { inTestCache } from './python';

const go = (args: string[], env = {}) =>
  promisify(execFile)('go', args, { cwd: '/', env: { ...process.env, CGO_ENABLED: '0', ...env } });

/** The folder of a module's source. Go checks it against the public record of modules' hashes. */
export async function goSource(module: string, version: string): Promise<string> {
  return JSON.parse((await go(['mod', 'download', '--json', `${module}@v${version}`])).stdout).Dir;
}

/** A folder with some of a module's programs, each under the name that is its key. */
export function goPrograms(module: string, version: string, programs: Record<string, string>): Promise<string> {
  return inTestCache(module.replaceAll('/', '-'), version, async (GOBIN) => {
    for (const [name, path] of Object.entries(programs)) {
      await go(['install', `${module}/${path}@v${version}`], { GOBIN });
      await rename(join(GOBIN, basename(path)), join(GOBIN, name));
    }
  });
}
