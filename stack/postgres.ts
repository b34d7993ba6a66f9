// A real PostgreSQL that is thrown away afterwards, for demos, tests and benchmarks.
import { execFile, spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { chown, cp, mkdtemp, open, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { installPostgres } from './install/postgres';
import { lastLines } from './install/program';
import { choosePort, LOOPBACK } from './ports';
import type { Progress } from './progress';
import { StackError } from './stack-error';

const NOBODY = 65_534;
const SETTINGS = { listen_addresses: LOOPBACK, unix_socket_directories: '', fsync: 'off', timezone: 'UTC' };

/** Its address has a password that is new each time. */
export async function startPostgres(
  { cache }: { readonly cache: string },
  progress: Progress,
): Promise<{ url: string; stop: () => Promise<void> }> {
  let installed = await installPostgres(cache, progress);
  progress.say('Starting PostgreSQL');
  const folder = await mkdtemp(join(tmpdir(), 'headrace-postgres-'));
  const [data, log, passwordFile] = [join(folder, 'data'), join(folder, 'log'), join(folder, 'password')];
  let halt = () => Promise.resolve();
  const stop = () => halt().then(() => rm(folder, { recursive: true, force: true }));

  try {
    // PostgreSQL refuses to run as root, and no other user can get at root's cache.
    const user = process.getuid?.() === 0 ? { uid: NOBODY, gid: NOBODY } : undefined;
    if (user) {
      await cp(installed, (installed = join(folder, 'program')), { recursive: true, verbatimSymlinks: true });
      await chown(folder, user.uid, user.gid);
    }
    const options = { ...user, cwd: folder, env: { LC_ALL: 'C' } };
    const password = randomBytes(16).toString('hex');
    await writeFile(passwordFile, password);
    if (user) await chown(passwordFile, user.uid, user.gid);
    const flags = ['--auth=scram-sha-256', '--username=postgres', '--encoding=UTF8', '--no-sync'];
    await promisify(execFile)(join(installed, 'bin/initdb'), [...flags, `--pwfile=${passwordFile}`, data], options);

    const port = await choosePort(0);
    const settings = Object.entries({ ...SETTINGS, port }).flatMap((pair) => ['-c', pair.join('=')]);
    const output = await open(log, 'w');
    const server = spawn(join(installed, 'bin/postgres'), ['-D', data, ...settings], {
      ...options,
      stdio: ['ignore', output.fd, output.fd],
    });
    const ended = once(server, 'exit');
    // SIGINT has it drop its clients, where SIGTERM would wait for them.
    halt = async () => {
      if (server.kill('SIGINT')) await ended;
    };
    await output.close();

    for (let said = ''; !said.includes('ready to accept connections'); said = await readFile(log, 'utf8')) {
      if (server.exitCode !== null) throw new StackError(`Could not start PostgreSQL. It said:\n${lastLines(said)}`);
      await sleep(50, undefined, { signal: progress.signal });
    }
    return { url: `postgres://postgres:${password}@${LOOPBACK}:${port}/postgres`, stop };
  } catch (error) {
    await stop();
    throw error;
  }
}

export async function withPostgres<T>(
  settings: { readonly cache: string },
  progress: Progress,
  work: (url: string) => Promise<T>,
): Promise<T> {
  const { url, stop } = await startPostgres(settings, progress);
  try {
    return await work(url);
  } finally {
    await stop();
  }
}
