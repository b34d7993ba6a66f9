import { type ChildProcess, spawn, type SpawnOptions } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import type { Writable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { PACKAGE_ROOT } from '../../../package-root';
import { IS_LINUX, killTree, membersOf, residentMb, signalAll, type Tree, TREE_VARIABLE } from './process-table';

/** How long code has to end by itself once it is told to. */
export const GRACE_MS = 5000;

/**
 * It is told a pid, and then waits for one more line. If its input ends first, the worker has died, in whatever way, and
 * it runs its arguments.
 */
const GUARD = 'read -r root; read -r line || exec "$@" "${root:-unknown}"';

/** What is still in the pipes is read, but a process that we cannot end may hold them open. */
const DRAIN_MS = 1000;

/** Linux tells of one process at almost no cost. To list them all, or to ask `ps`, is done at every tenth look. */
const [MEASURE_EVERY_MS, THOROUGH_EVERY] = [100, 10];

export interface Exit {
  readonly status: number | null;
  readonly signal: NodeJS.Signals | null;
}

/** A program and all that it spawns. None of it outlives its first process, or the worker. */
export class ProcessTree {
  readonly root: ChildProcess;
  /** Settles when nothing is left of it, and its output has been read. It rejects if the program cannot be started. */
  readonly ended: Promise<Exit>;

  private tree: Tree | undefined;

  constructor(program: string, args: readonly string[], options: SpawnOptions) {
    const mark = randomUUID();
    const env = { ...process.env, ...options.env, [TREE_VARIABLE]: mark };
    // The guard comes first, or a worker that died in between would leave the program running.
    const guard = startGuard(mark);
    try {
      // In a group of its own, so that Ctrl-C reaches it only through the worker.
      this.root = spawn(program, args, { ...options, env, detached: true });
    } catch (error) {
      guard.end();
      throw error;
    }
    guard.write(`${this.root.pid ?? ''}\n`);
    this.tree = this.root.pid === undefined ? undefined : { root: this.root.pid, mark };
    this.ended = this.awaitEnd().finally(() => guard.end('\n'));
  }

  signal(signal: NodeJS.Signals): void {
    signalAll(this.members(), signal);
  }

  /** Of the first process alone. */
  residentMb(): number {
    return residentMb(this.tree ? [this.tree.root] : []);
  }

  /** Looks until the tree has ended, and calls back while its first process, or all of it, uses more than that. */
  limitMemory(limitMb: number, of: 'root' | 'all', onExcess: () => void): void {
    let looks = 0;
    const look = () => {
      const isThorough = ++looks % THOROUGH_EVERY === 0;
      if (!isThorough && !IS_LINUX) return;
      if ((isThorough && of === 'all' ? residentMb(this.members()) : this.residentMb()) > limitMb) onExcess();
    };
    const timer = setInterval(look, MEASURE_EVERY_MS).unref();
    this.root.on('close', () => clearInterval(timer));
  }

  private members(): number[] {
    return this.tree ? membersOf(this.tree) : [];
  }

  private async awaitEnd(): Promise<Exit> {
    const { root, tree } = this;
    const closed = new Promise((resolve) => root.on('close', resolve));
    const exited = new Promise<Exit>((resolve, reject) => {
      root.on('exit', (status, signal) => resolve({ status, signal }));
      root.on('error', (error) => tree ?? reject(error));
    });
    if (!tree) return exited;

    const exit = await exited;
    await killTree(tree);
    this.tree = undefined;
    await Promise.race([closed, sleep(DRAIN_MS, undefined, { ref: false })]);
    for (const stream of root.stdio) stream?.destroy();
    return exit;
  }
}

function startGuard(mark: string): Writable {
  const killer = [process.execPath, join(PACKAGE_ROOT, 'dist/steps/user-code/processes/process-table.js'), mark];
  const guard = spawn('/bin/sh', ['-c', GUARD, 'headrace-guard', ...killer], {
    cwd: '/',
    env: {},
    detached: true,
    stdio: ['pipe', 'ignore', 'ignore'],
  });
  for (const part of [guard, guard.stdin]) part.on('error', () => undefined);
  return guard.stdin;
}
