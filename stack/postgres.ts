// A real PostgreSQL that is thrown away afterwards, for demos, tests and benchmarks.
import { execFile, spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { chown, mkdtemp, open, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { installPostgres, type PostgresSettings, POSTGRES_USER as user } from './install/postgres';
import { lastLines } from './install/program';
import { choosePort, LOOPBACK } from './ports';
import type { Progress } from './progress';
import { StackError } from './stack-error';

const SETTINGS = {
  listen_addresses: LOOPBACK,
  unix_socket_directories: '',
  fsync: 'off',
  timezone: 'UTC',
  wal_level: 'logical',
};

/** The demos ask little of it, so they take an older one of the user's than the tests do. */
export const OLDEST_FOR_DEMOS = 15;

export interface RunningPostgres {
  /** With a password that is new each time. */
  readonly url: string;
  readonly stop: () => Promise<void>;
  /** Ends it as a crash would, and starts it again. */
  readonly crash: () => Promise<void>;
}

/** `own` are settings of PostgreSQL's. */
export async function startPostgres(
  wanted: PostgresSettings,
  progress: Progress,
  own: Readonly<Record<string, string>> = {},
): Promise<RunningPostgres> {
  const { path: programs } = await installPostgres(wanted, progress);
  progress.say('Starting PostgreSQL');
  const folder = await mkdtemp(join(tmpdir(), 'headrace-postgres-'));
  const [data, log, passwordFile] = [join(folder, 'data'), join(folder, 'log'), join(folder, 'password')];
  let halt: (signal: NodeJS.Signals) => Promise<void> = () => Promise.resolve();
  // SIGINT has it drop its clients, where SIGTERM would wait for them.
  const stop = () => halt('SIGINT').then(() => rm(folder, { recursive: true, force: true }));

  try {
    if (user) await chown(folder, user.uid, user.gid);
    const options = { ...user, cwd: folder, env: { LC_ALL: 'C' } };
    const password = randomBytes(16).toString('hex');
    await writeFile(passwordFile, password);
    if (user) await chown(passwordFile, user.uid, user.gid);
    const flags = ['--auth=scram-sha-256', '--username=postgres', '--encoding=UTF8', '--no-sync'];
    await promisify(execFile)(join(programs, 'initdb'), [...flags, `--pwfile=${passwordFile}`, data], options);

    const port = await choosePort(0);
    const settings = Object.entries({ ...SETTINGS, ...own, port }).flatMap((pair) => ['-c', pair.join('=')]);
    const launch = async () => {
      const output = await open(log, 'w');
      const server = spawn(join(programs, 'postgres'), ['-D', data, ...settings], {
        ...options,
        stdio: ['ignore', output.fd, output.fd],
      });
      const ended = once(server, 'exit');
      halt = async (signal) => {
        if (server.kill(signal)) await ended;
      };
      await output.close();

      for (let said = ''; !said.includes('ready to accept connections'); said = await readFile(log, 'utf8')) {
        if (server.exitCode !== null) throw new StackError(`Could not start PostgreSQL. It said:\n${lastLines(said)}`);
        await sleep(50, undefined, { signal: progress.signal });
      }
    };
    await launch();
    const url = `postgres://postgres:${password}@${LOOPBACK}:${port}/postgres`;
    return { url, stop, crash: () => halt('SIGQUIT').then(launch) };
  } catch (error) {
    await stop();
    throw error;
  }
}

export async function withPostgres<T>(
  settings: PostgresSettings,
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
