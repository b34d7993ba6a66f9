// Finds what a process has spawned. It is also a program, which a guard runs once the worker has died.
import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';

/** Each tree's processes inherit this variable, which on Linux gives away even one that has left its group and its parent. */
export const TREE_VARIABLE = 'HEADRACE_PROCESS_TREE';

export interface Tree {
  /** The pid of its first process, which leads a group. */
  readonly root: number;
  readonly mark: string;
}

interface Entry {
  readonly pid: number;
  readonly parent: number;
  readonly group: number;
}

/** One that the kernel cannot end, as on a disk that hangs, must not hold the worker for ever. */
const KILL_LIMIT_MS = 5000;

export const IS_LINUX = process.platform === 'linux';

export function membersOf({ root, mark }: Tree): number[] {
  const all = listProcesses();
  const isMarked = (pid: number) => IS_LINUX && read(`/proc/${pid}/environ`).includes(`${TREE_VARIABLE}=${mark}`);
  const members = new Set(all.filter(({ pid, group }) => group === root || isMarked(pid)).map(({ pid }) => pid));
  for (const member of members) for (const { pid, parent } of all) if (parent === member) members.add(pid);
  return [...members];
}

export function signalAll(pids: readonly number[], signal: NodeJS.Signals): void {
  for (const pid of pids) {
    try {
      process.kill(pid, signal);
    } catch {
      // It has ended since it was listed, or now belongs to another user.
    }
  }
}

/** Returns once none is left, those included that were spawned meanwhile. */
export async function killTree(tree: Tree): Promise<void> {
  for (const deadline = Date.now() + KILL_LIMIT_MS; Date.now() < deadline; await sleep(10)) {
    const members = membersOf(tree);
    if (members.length === 0) return;
    signalAll(members, 'SIGKILL');
  }
}

/** The memory that these processes have in use. */
export function residentMb(pids: readonly number[]): number {
  const kilobytes = IS_LINUX
    ? pids.map((pid) => Number(/^VmRSS:\s*(\d+)/m.exec(read(`/proc/${pid}/status`))?.[1] ?? 0))
    : ps('pid=,rss=').flatMap(([pid, size]) => (pids.includes(Number(pid)) ? Number(size) : []));
  return kilobytes.reduce((sum, each) => sum + each, 0) / 1024;
}

function listProcesses(): Entry[] {
  // Fields are counted from the end of the program's name, which may hold spaces. See proc_pid_stat(5).
  const fromProc = (pid: string) => [
    pid,
    ...read(`/proc/${pid}/stat`)
      .replace(/^.*\) /s, '')
      .split(' ', 3),
  ];
  const rows = IS_LINUX
    ? readdirSync('/proc')
        .filter((name) => /^\d+$/.test(name))
        .map(fromProc)
    : ps('pid=,state=,ppid=,pgid=');
  return rows
    .filter(([, state]) => state && !state.startsWith('Z'))
    .map(([pid, , parent, group]) => ({ pid: Number(pid), parent: Number(parent), group: Number(group) }));
}

function ps(columns: string): string[][] {
  const lines = execFileSync('ps', ['-A', '-o', columns], { encoding: 'utf8' }).trim().split('\n');
  return lines.map((line) => line.trim().split(/\s+/));
}

function read(path: string): string {
  try {
    return readFileSync(path, 'latin1');
  } catch {
    return '';
  }
}

if (require.main === module) {
  const [, , mark, root] = process.argv;
  if (mark) void killTree({ mark, root: Number(root) });
}
