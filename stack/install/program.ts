import { spawn } from 'node:child_process';

export interface Outcome {
  readonly ok: boolean;
  /** Standard output and standard error together, or why the program did not start. */
  readonly output: string;
}

/** Runs a program to its end, with no shell. If the signal fires, the program and its children are killed. */
export async function runProgram(
  command: string,
  args: readonly string[],
  { env, signal }: { readonly env?: NodeJS.ProcessEnv; readonly signal?: AbortSignal | undefined } = {},
): Promise<Outcome> {
  signal?.throwIfAborted();
  const child = spawn(command, args, {
    env: { ...process.env, ...env },
    stdio: ['ignore', 'pipe', 'pipe'],
    detached: true,
  });
  const kill = () => {
    if (child.pid !== undefined && child.exitCode === null) process.kill(-child.pid, 'SIGKILL');
  };
  signal?.addEventListener('abort', kill);

  let output = '';
  for (const stream of [child.stdout, child.stderr]) {
    stream.setEncoding('utf8').on('data', (text: string) => (output += text));
  }
  child.on('error', (error) => (output += error.message));
  const code = await new Promise((resolve) => child.on('close', resolve));

  signal?.removeEventListener('abort', kill);
  signal?.throwIfAborted();
  return { ok: code === 0, output };
}

/** The end of a program's output, indented to stand under a message. */
export function lastLines(output: string, count = 8): string {
  const lines = output.split('\n').filter((line) => line.trim() !== '' && !/^\s+(at |\.\.\. \d+ more)/.test(line));
  return lines
    .slice(-count)
    .map((line) => `  ${line.slice(0, 300)}`)
    .join('\n');
}
