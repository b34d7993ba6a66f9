import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, existsSync, mkdirSync, openSync, readFileSync, renameSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { lastLines } from './install/program';
import { identify, isAlive, type ProcessId } from './process';
import { StackError } from './stack-error';
import type { ServiceName } from './state';

export type Ports = Readonly<Record<string, number>>;

/** A long-running process of the stack, installed and ready to start. */
export interface Service {
  readonly usualPorts: Ports;
  readonly code?: string;
  beforeStart?(): Promise<void>;
  command(ports: Ports): Command;
  /** What it logs once it serves. An open port proves less: another home's server may have just taken it. */
  readonly readyLine: RegExp;
  afterStart?(ports: Ports): Promise<void>;
}

export interface Command {
  readonly program: string;
  readonly args: readonly string[];
  readonly env: NodeJS.ProcessEnv;
  readonly cwd: string;
}

export const TITLES: Record<ServiceName, string> = { temporal: 'Temporal', spark: 'Spark', worker: 'the worker' };

const START_LIMIT_MS = 180_000;

export function logFile(home: string, name: string): string {
  return join(home, 'logs', `${name}.log`);
}

/** Starts a process in a group of its own: it outlives this one, and Ctrl-C reaches it only through us, in order. */
export async function launch({ program, args, env, cwd }: Command, log: string): Promise<ProcessId> {
  mkdirSync(dirname(log), { recursive: true });
  if (existsSync(log)) renameSync(log, `${log}.1`);
  const output = openSync(log, 'a');
  try {
    const child = spawn(program, args, { cwd, env, detached: true, stdio: ['ignore', output, output] });
    child.unref();
    if (child.pid === undefined) throw ((await once(child, 'error')) as [Error])[0];
    return identify(child.pid);
  } finally {
    closeSync(output);
  }
}

/** Waits until a launched service serves. It says `port-taken` if it lost its port to another process. */
export async function awaitReady(
  started: { readonly name: ServiceName; readonly process: ProcessId; readonly log: string },
  readyLine: RegExp,
  signal: AbortSignal | undefined,
): Promise<'ready' | 'port-taken'> {
  const deadline = Date.now() + START_LIMIT_MS;
  for (;;) {
    const alive = isAlive(started.process);
    const output = readFileSync(started.log, 'utf8');
    if (/address already in use|BindException/i.test(output)) return 'port-taken';
    if (alive && readyLine.test(output)) return 'ready';
    if (!alive || Date.now() > deadline) {
      throw new StackError(
        `Could not start ${TITLES[started.name]}. Its log, ${started.log}, ends:\n${lastLines(output)}`,
      );
    }
    await sleep(50, undefined, { signal });
  }
}
