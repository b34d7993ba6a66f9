import { spawn } from 'node:child_process';
import { join } from 'node:path';
import { QUICK_COMPILER } from '../../stack/java-command';

export const ROOT = join(__dirname, '../..');

/** The environment without anything that could point Headrace at a real home or server, for runs that are short. */
export function cleanEnv(): NodeJS.ProcessEnv {
  const kept = /^HEADRACE_(CACHE|IVY_SETTINGS|TEMPORAL_CLI)$/;
  const inherited = Object.entries(process.env);
  const harmless = inherited.filter(
    ([name]) => kept.test(name) || !/^(HEADRACE|SPARK|TEMPORAL|OPENLINEAGE|AWS)_/.test(name),
  );
  const JAVA_TOOL_OPTIONS = [process.env.JAVA_TOOL_OPTIONS ?? [], QUICK_COMPILER].flat().join(' ');
  return { ...Object.fromEntries(harmless), JAVA_TOOL_OPTIONS };
}

/** Starts a program, and collects its output as it comes. */
export function start(program: string, args: readonly string[], cwd: string, env: NodeJS.ProcessEnv = {}) {
  const child = spawn(program, args, { cwd, env: { ...cleanEnv(), ...env }, stdio: ['ignore', 'pipe', 'pipe'] });
  const output = { stdout: '', stderr: '' };
  child.stdout.setEncoding('utf8').on('data', (text: string) => (output.stdout += text));
  child.stderr.setEncoding('utf8').on('data', (text: string) => (output.stderr += text));
  const ended = new Promise<typeof output & { code: number | null }>((resolve, reject) => {
    child.on('close', (code) => resolve({ ...output, code })).on('error', reject);
  });
  return { child, output, ended };
}

/** The real `headrace` command, run in a folder. */
export function cliIn(cwd: string, env: NodeJS.ProcessEnv = {}) {
  const begin = (...args: string[]) => start(process.execPath, [join(ROOT, 'bin/headrace.js'), ...args], cwd, env);
  const attempt = (...args: string[]) => begin(...args).ended;
  const ok = async (...args: string[]) => {
    const { code, stdout, stderr } = await attempt(...args);
    if (code !== 0) throw new Error(`headrace ${args.join(' ')} exited with ${code}:\n${stderr}`);
    return stdout;
  };
  return {
    begin,
    attempt,
    ok,
    status: async () => JSON.parse(await ok('status', '--json')),
    query: async (sql: string, ...flags: string[]) =>
      (await ok('sql', sql, '--format', 'jsonl', ...flags))
        .split('\n')
        .filter(Boolean)
        .map((line) => JSON.parse(line)),
  };
}
