import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { DASHBOARD_PORT } from '../../stack/ports';
import { logFile, type Service, TITLES } from '../../stack/service';
import type { StackStatus } from '../../stack/stack';
import { SERVICES } from '../../stack/state';
import type { Context } from '../context';
import { UsageError } from '../usage-error';

const BIN = join(dirname(require.resolve('headrace/package.json')), 'bin/headrace.js');

export async function up(context: Context, { detach = false, watch = false }): Promise<void> {
  const { settings, stack, terminal } = context;
  if (settings.sparkMode === 'local') throw inMemory('up');
  const [{ withTemporal }, { applyAll }] = await Promise.all([import('../servers.js'), import('./schedule.js')]);
  if (settings.temporalRemote) await (await import('../../client/connect.js')).requireTemporal(settings.temporalRemote);
  await (await import('../outside-spark.js')).lookAtOutsideSpark(context);
  await stack.up(workerService(context));

  try {
    for (const line of await withTemporal(context, (client) => applyAll(context, client))) {
      terminal.say(`Schedule ${line}`);
    }
    await terminal.print(describe(stack.status(), settings.home));
    terminal.say(detach ? 'Stop it with: headrace down' : 'Press Ctrl-C to stop.');
    if (watch) await (await import('../reload.js')).reloading(context, BIN, (busy) => lookAfter(context, busy));
    else if (!detach) await lookAfter(context);
  } finally {
    if (!detach && terminal.signal.aborted) await stack.down();
  }
}

export async function down({ stack, terminal }: Context): Promise<void> {
  const stopped = await stack.down();
  terminal.say(
    stopped.length > 0 ? `Stopped ${stopped.map((name) => TITLES[name]).join(', ')}.` : 'Nothing was running.',
  );
}

export async function status({ settings, stack, terminal }: Context, { json = false }): Promise<void> {
  await terminal.print(json ? JSON.stringify(stack.status(), null, 2) : describe(stack.status(), settings.home));
}

export function inMemory(command: string): UsageError {
  return new UsageError(
    `With SPARK_MODE=local, tables live inside one process, and "headrace ${command}" cannot share them with another. Unset it.`,
  );
}

function workerService({ settings, code }: Context): Service {
  return {
    usualPorts: { dashboard: DASHBOARD_PORT },
    code,
    readyLine: /"msg":"worker ready"[^]*The dashboard is at/,
    command: ({ dashboard }) => ({
      program: process.execPath,
      args: [BIN, 'worker', '--in-stack', String(dashboard)],
      cwd: process.cwd(),
      env: { ...process.env, HEADRACE_HOME: settings.home, HEADRACE_DATABASE: settings.database },
    }),
  };
}

/** Returns on Ctrl-C, or when nothing runs any more. */
async function lookAfter({ settings, stack, terminal }: Context, isReloading = () => false): Promise<void> {
  let before = stack.status().pids;
  while (!terminal.signal.aborted && SERVICES.some((name) => before[name] !== null)) {
    await sleep(1000, undefined, { signal: terminal.signal }).catch(() => undefined);
    if (isReloading()) continue;
    const now = stack.status().pids;
    for (const name of SERVICES.filter((name) => before[name] !== null && now[name] === null)) {
      terminal.say(`${name} has stopped; see ${logFile(settings.home, name)}. To start it again: headrace up --detach`);
    }
    before = now;
  }
}

function describe({ temporal, temporalUi, spark, dashboard, pids }: StackStatus, home: string): string {
  const pid = (id: number | null) => (id === null ? '' : ` (pid ${id})`);
  return [
    `Temporal         ${temporal ?? 'not running'}${pid(pids.temporal)}`,
    ...(temporalUi === null ? [] : [`Temporal Web UI  ${temporalUi}`]),
    `Spark            ${spark ?? 'not running'}${pid(pids.spark)}`,
    `Worker           ${pids.worker === null ? 'not running' : 'running'}${pid(pids.worker)}`,
    ...(dashboard === null ? [] : [`Dashboard        ${dashboard}`]),
    `Home             ${home}`,
  ].join('\n');
}
