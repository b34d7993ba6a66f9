import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, createReadStream, existsSync, mkdirSync, openSync, renameSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { lastLines } from './install/program';
import { identify, isAlive, type ProcessId } from './process';
import { StackError } from './stack-error';
import type { ServiceName } from './state';

export type Ports = Readonly<Record<string, number>>;

/** A long-running process of the stack, installed and ready to start. */
export interface Service {
  readonly usualPorts: Ports;
  readonly code?: string | undefined;
  beforeStart?(): Promise<void>;
  command(ports: Ports): Command;
  /**
   * What it logs once it serves. An open port proves less: another home's server may have just taken it.
   * A group named `code` tells which code it has loaded.
   */
  readonly readyLine: RegExp;
  /** A program that runs beside it, to start it again when it dies. */
  readonly supervisor?: Command;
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

/** Sets the last log aside, unless it is to go on. Returns the offset at which new lines will start. */
export function prepareLog(log: string, { goesOn }: { goesOn: boolean }): number {
  mkdirSync(dirname(log), { recursive: true });
  if (!goesOn && existsSync(log)) renameSync(log, `${log}.1`);
  return statSync(log, { throwIfNoEntry: false })?.size ?? 0;
}

/** Starts a process in a group of its own: it outlives this one, and Ctrl-C reaches it only through us, in order. */
export async function launch({ program, args, env, cwd }: Command, log: string): Promise<ProcessId> {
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

/** Waits until a launched service serves. It gives its ready line, or `port-taken` if it lost its port to another process. */
export async function awaitReady(
  started: { readonly title: string; readonly process: ProcessId; readonly log: string; readonly offset: number },
  readyLine: RegExp,
  signal: AbortSignal | undefined,
): Promise<RegExpExecArray | 'port-taken'> {
  const deadline = Date.now() + START_LIMIT_MS;
  for (;;) {
    const alive = isAlive(started.process);
    const output = await text(createReadStream(started.log, { start: started.offset }));
    if (/address already in use|BindException/i.test(output)) return 'port-taken';
    const ready = readyLine.exec(output);
    if (alive && ready) return ready;
    if (!alive || Date.now() > deadline) {
      throw new StackError(`Could not start ${started.title}. Its log, ${started.log}, ends:\n${lastLines(output)}`);
    }
    await sleep(50, undefined, { signal });
  }
}
