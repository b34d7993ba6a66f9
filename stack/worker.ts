// The stack's worker, and the process that starts it again when it dies.
import { join } from 'node:path';
import { PACKAGE_ROOT } from '../package-root';
import type { Settings } from '../settings/settings';
import { DASHBOARD_PORT } from './ports';
import type { Service } from './service';

export const BIN = join(PACKAGE_ROOT, 'bin/headrace.js');

/** `code` is what it should have. What it has loaded by the time that it serves, it says itself. */
export function workerService({ home, database }: Settings, code?: string): Service {
  const node = (...args: string[]) => ({
    program: process.execPath,
    args,
    cwd: process.cwd(),
    env: { ...process.env, HEADRACE_HOME: home, HEADRACE_DATABASE: database },
  });
  return {
    usualPorts: { dashboard: DASHBOARD_PORT },
    code,
    readyLine: /"msg":"worker ready"[^]*"code":"(?<code>[^"]*)","msg":"The dashboard is at/,
    command: ({ dashboard }) => node(BIN, 'worker', '--in-stack', String(dashboard)),
    supervisor: node(join(PACKAGE_ROOT, 'dist/stack/supervisor.js')),
  };
}
