// Runs the program of a `dag.exec`.
import { existsSync } from 'node:fs';
import { FinalError } from '../../graph/errors';
import { showValue } from '../../sparkutils/plan/values';
import { afterTimeout, ended, outOfMemory, timedOut } from '../user-code/failure';
import type { RunOptions } from '../user-code/processes/children';
import { type Exit, GRACE_MS, ProcessTree } from '../user-code/processes/process-tree';

export interface Program {
  /** What the step's function has returned. */
  readonly args: unknown;
  readonly cwd: string | undefined;
  readonly env: Readonly<Record<string, string | undefined>>;
}

const MAX_LAST_LINE = 16_000;

/** Resolves with the last line of its standard output, once it and all that it spawned have ended. */
export async function runProgram({ args, cwd, env }: Program, options: RunOptions): Promise<string> {
  const { log, signal, timeoutMs, memoryMb } = options;
  const [name, ...rest] = requireArguments(args);
  if (cwd !== undefined && !existsSync(cwd)) throw new FinalError(`its folder ${cwd} does not exist.`);
  signal.throwIfAborted();
  const tree = new ProcessTree(name, rest, { cwd, env, stdio: ['ignore', 'pipe', 'pipe'] });

  const ends = { stdout: '', stderr: '' };
  for (const source of ['stdout', 'stderr'] as const) {
    tree.root[source]?.setEncoding('utf8').on('data', (text: string) => {
      log.write(source, text);
      ends[source] = (ends[source] + text).slice(-2 * MAX_LAST_LINE);
    });
  }
  const lastLine = (source: keyof typeof ends) =>
    log.mask(
      ends[source]
        .trimEnd()
        .split(/[\r\n]/)
        .at(-1) ?? '',
    );

  let stopped: Error | undefined;
  const timers: NodeJS.Timeout[] = [];
  const stop = (reason: Error, graceMs = GRACE_MS) => {
    if (!stopped) tree.signal('SIGTERM');
    stopped ??= reason;
    timers.push(setTimeout(() => tree.signal('SIGKILL'), graceMs));
  };
  const cancel = () => stop(signal.reason as Error);
  signal.addEventListener('abort', cancel);
  if (timeoutMs) timers.push(afterTimeout(timeoutMs, () => stop(timedOut())));
  if (memoryMb) tree.limitMemory(memoryMb, 'all', () => stop(outOfMemory(memoryMb), 0));
  try {
    const exit = await tree.ended.catch((error: unknown) => {
      throw whyNotStarted(name, error as NodeJS.ErrnoException);
    });
    if (stopped) throw stopped;
    if (exit.status !== 0) throw ended('ProgramFailed', describeExit(name, exit, lastLine('stderr')));
    const result = lastLine('stdout');
    return result.length > MAX_LAST_LINE ? `…${result.slice(-MAX_LAST_LINE)}` : result;
  } finally {
    signal.removeEventListener('abort', cancel);
    timers.forEach(clearTimeout);
  }
}

function requireArguments(given: unknown): [string, ...string[]] {
  const fits = (word: unknown) => typeof word === 'number' || (typeof word === 'string' && !word.includes('\0'));
  if (Array.isArray(given) && given[0] && given.every(fits)) return given.map(String) as [string, ...string[]];
  throw new FinalError(
    `its function must return a program and its arguments as a list, such as ['python', 'job.py'], not ${showValue(given)}.`,
  );
}

function whyNotStarted(name: string, { code, message }: NodeJS.ErrnoException): Error {
  if (code === 'EACCES') return new FinalError(`${name} may not be run. Make it executable, or name its interpreter.`);
  if (code !== 'ENOENT') return new Error(`${name} could not be started: ${message}`);
  const advice = name.includes(' ') ? 'No shell reads it, so give each argument apart.' : "Check the worker's PATH.";
  return new FinalError(`there is no program ${JSON.stringify(name)}. ${advice}`);
}

function describeExit(name: string, { status, signal }: Exit, lastError: string): string {
  const how = signal === null ? `ended with exit status ${status}` : `was killed by ${signal}`;
  return `${name} ${how}${lastError === '' ? '.' : `: ${lastError.slice(0, 300)}`}`;
}
