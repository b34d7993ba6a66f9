import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';

/** One process, for good: the system hands a pid out again, but not with the same start time. */
export interface ProcessId {
  readonly pid: number;
  readonly started: string;
}

export function identify(pid: number): ProcessId {
  return { pid, started: startTime(pid) ?? 'never' };
}

export function isAlive({ pid, started }: ProcessId): boolean {
  return startTime(pid) === started;
}

/** Asks a process to end, and kills it if it has not within the grace period. Any other owner of its pid is safe. */
export async function stop(target: ProcessId, graceMs: number): Promise<void> {
  send(target, 'SIGTERM');
  const deadline = Date.now() + graceMs;
  while (isAlive(target)) {
    if (Date.now() >= deadline) send(target, 'SIGKILL');
    await sleep(25);
  }
}

function send(target: ProcessId, signal: NodeJS.Signals): void {
  try {
    if (isAlive(target)) process.kill(target.pid, signal);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'ESRCH') throw error;
  }
}

/** Undefined for a process that is gone, or is dead and only waits for its parent to notice. */
function startTime(pid: number): string | undefined {
  try {
    if (process.platform !== 'linux') {
      const env = { ...process.env, LC_ALL: 'C', TZ: 'UTC' };
      const line = execFileSync('ps', ['-o', 'state=,lstart=', '-p', String(pid)], { encoding: 'utf8', env });
      const [state = 'Z', ...time] = line.trim().split(/\s+/);
      return state.startsWith('Z') ? undefined : time.join('-');
    }
    // Fields are counted from the end of the program's name, which may hold spaces. See proc_pid_stat(5).
    const stat = readFileSync(`/proc/${pid}/stat`, 'utf8');
    const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
    const [state, threads, ticksSinceBoot] = [fields[0], fields[17], fields[19]];
    // A killed server shows as a zombie while its other threads still hold its port.
    if (state === 'Z' && Number(threads) <= 1) return undefined;
    return `${readFileSync('/proc/sys/kernel/random/boot_id', 'utf8').slice(0, 8)}-${ticksSinceBoot}`;
  } catch {
    return undefined;
  }
}
