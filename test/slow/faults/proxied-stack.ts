// Spark, Temporal and workers as processes of their own, with a proxy on each connection of each worker.
import { closeSync, openSync, readFileSync, writeFileSync } from 'node:fs';
import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { Client, Connection } from '@temporalio/client';
import { SparkPlatform } from 'headrace';
import { Semaphore } from '../../../graph/semaphore';
import { readSettings } from '../../../settings/settings';
import { identify, stop } from '../../../stack/process';
import { logFile } from '../../../stack/service';
import { Stack } from '../../../stack/stack';
import { SPARK_OPTIONS } from '../../../testing/test-stack';
import { cleanEnv, ROOT } from '../../support/cli';
import { givePortsOfItsOwn } from '../../support/ports';
import { startProxy } from '../../support/proxy';
import { beforeRemoval, scratchFolder } from '../../support/scratch';
import { eventually } from '../../support/waiting';

export type ProxiedStack = Awaited<ReturnType<typeof startProxiedStack>>;
export type ProxiedProcess = Omit<Awaited<ReturnType<ProxiedStack['addWorker']>>, 'remove'>;
export type ProxiedWorker = Awaited<ReturnType<ProxiedStack['addWorker']>>;

// In the protocol's own bytes. A commit is Iceberg's procedure, or on Delta a merge or a copy from a staged table.
/* eslint-disable no-control-regex */
const COMMIT =
  /publish_changes\('([\w.]+)|MERGE INTO ([\w.]+) old USING \(?(?:SELECT .*? FROM )?[\w.]+_staged_\d|_staged_\d\w+\x12.([\w.]+)\x38[\x02\x04]/s;
const OPERATION_ID = /\x32\x24([\da-f-]{36})/;
const resultComplete = (operationId: string) => new RegExp(`${operationId}\\x6a\\x24.{36}\\x72\\x00`, 's');
/* eslint-enable no-control-regex */

/** `config` is the path of a file whose default export is a `headrace.config.ts`. */
export async function startProxiedStack(
  config: string,
  { store = 'iceberg', env: shared = {} }: { store?: 'iceberg' | 'delta'; env?: NodeJS.ProcessEnv } = {},
) {
  const folder = scratchFolder();
  writeFileSync(join(folder, 'headrace.config.ts'), `export { default } from ${JSON.stringify(config)};`);
  // Delta's own queries have expressions that are far too slow without generated code.
  const options = { ...SPARK_OPTIONS, ...(store === 'delta' && { 'spark.sql.codegen.factoryMode': 'FALLBACK' }) };
  const settings = readSettings({ env: cleanEnv(), config: { store, sparkMemory: '3g', spark: options }, cwd: folder });
  const stack = new Stack(settings, { say: () => undefined, update: () => undefined });
  beforeRemoval(() => stack.down());
  givePortsOfItsOwn(settings.home);
  await stack.enter(['spark', 'temporal']);

  const [sparkAddress, temporalAddress] = [stack.sparkAddress(), stack.temporal().connection.address];
  const portOf = (address: string) => Number(/:(\d+)/.exec(address)![1]);
  const platform = SparkPlatform.connect(sparkAddress, { store });
  const connection = await Connection.connect({
    address: temporalAddress,
    channelArgs: { 'grpc.enable_http_proxy': 0, 'grpc.max_reconnect_backoff_ms': 500 },
  });
  beforeRemoval(() => Promise.all([platform.close(), connection.close()]));

  const deaths: string[] = [];
  const removals: (() => Promise<unknown>)[] = [];

  /** A process of Headrace's with a proxy on each of its connections. It is yet to be started. */
  async function proxied(args: string[], own: NodeJS.ProcessEnv) {
    const [spark, temporal] = [await startProxy(portOf(sparkAddress)), await startProxy(portOf(temporalAddress))];
    const log = logFile(settings.home, `${args[0]}-${spark.port}`);
    const env = {
      ...cleanEnv(),
      ...shared,
      ...own,
      HEADRACE_STORE: store,
      SPARK_REMOTE: sparkAddress.replace(/:\d+/, `:${spark.port}`),
      TEMPORAL_ADDRESS: `127.0.0.1:${temporal.port}`,
    };
    let child: ChildProcess | undefined;
    const start = () => {
      const output = openSync(log, 'a');
      const before = readFileSync(log, 'utf8').length;
      const stdio = ['ignore', output, output] as const;
      child = spawn(process.execPath, [join(ROOT, 'bin/headrace.js'), ...args], {
        cwd: folder,
        stdio: [...stdio],
        env,
      });
      closeSync(output);
      return { child, said: () => readFileSync(log, 'utf8').slice(before) };
    };
    const end = async (signal: NodeJS.Signals) => {
      if (child?.kill(signal)) await once(child, 'exit');
    };
    const remove = () => end('SIGKILL').then(() => [spark, temporal].forEach((proxy) => proxy.close()));
    beforeRemoval(remove);
    removals.push(remove);

    const controls = {
      spark,
      temporal,
      end,
      remove,
      // Not by `kill`, after which it would count as killed.
      signal: (signal: NodeJS.Signals) =>
        child?.exitCode === null && child.signalCode === null && process.kill(child.pid!, signal),
      awaitQuery: async (signal: AbortSignal) => (await spark.hold('request', OPERATION_ID, signal))(),
      /** Holds the next commit: before Spark has heard of it, or once it is made and before the process has. */
      async holdCommit(moment: 'before' | 'after', signal?: AbortSignal) {
        const send = await spark.hold('request', COMMIT, signal);
        const commit = COMMIT.exec(send.held)!;
        const table = commit
          .slice(1)
          .join('')
          .replace(/_[\da-f]{32}.*/, '');
        if (moment === 'before') return { table, release: send };
        const [, id = ''] = OPERATION_ID.exec(send.held.slice(commit.index)) ?? [];
        const replied = spark.hold('reply', resultComplete(id), AbortSignal.timeout(30_000));
        send();
        return { table, release: await replied };
      },
    };
    return { start, controls };
  }

  async function addWorker(env: NodeJS.ProcessEnv = {}) {
    const { start, controls } = await proxied(['worker', '--drain', '0'], env);
    const launch = async (): Promise<void> => {
      const { child, said } = start();
      await eventually(() => said().includes('"worker ready"') || child.exitCode !== null, 180_000);
      // It came up while its way to Temporal was cut.
      if (child.exitCode !== null) return launch();
      child.once('exit', () => child.killed || deaths.push(said().slice(-1000)));
    };
    await launch();
    return { ...controls, launch };
  }

  /** Nothing starts it again but `run`. */
  async function addCommand(...args: string[]) {
    const { start, controls } = await proxied(args, {});
    const run = async () => {
      const { child, said } = start();
      const [code] = await once(child, 'exit');
      return { code: code as number | null, stderr: said() };
    };
    return { ...controls, run, launch: () => Promise.resolve() };
  }

  const turns = new Semaphore(1);
  return {
    platform,
    client: new Client({ connection }),
    addWorker,
    addCommand,
    /** The last words of each worker that has ended by itself. */
    deaths,
    store,
    /** No server is killed meanwhile. */
    whileUp: <T>(work: () => Promise<T>) => turns.with(work),
    /** Kills a server, and starts it again. */
    restart: (server: 'spark' | 'temporal', whenDead: () => void) =>
      turns.with(async () => {
        const target = identify(stack.status().pids[server]!);
        process.kill(target.pid, 'SIGKILL');
        await stop(target, 0);
        whenDead();
        await stack.enter(['spark', 'temporal']);
      }),
    stop: () => Promise.all(removals.map((remove) => remove())).then(() => stack.down()),
    /** The stack traces of the tasks that Spark is running, which Java prints when it gets SIGQUIT. */
    async sparkTasks(): Promise<string[]> {
      const read = () => readFileSync(logFile(settings.home, 'spark'), 'utf8');
      const before = read().length;
      process.kill(stack.status().pids.spark!, 'SIGQUIT');
      await eventually(() => read().includes('JNI global refs', before));
      return read()
        .slice(before)
        .split('\n\n')
        .filter((thread) => thread.includes('Executor$TaskRunner.run'));
    },
  };
}
