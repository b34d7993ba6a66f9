// Spark, Temporal and workers as processes of their own, with a proxy on each connection of each worker.
import { closeSync, openSync, readFileSync, writeFileSync } from 'node:fs';
import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { Client, Connection } from '@temporalio/client';
import { SparkPlatform } from 'headrace';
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
export type ProxiedWorker = Awaited<ReturnType<ProxiedStack['addWorker']>>;

/** `config` is the path of a file whose default export is a `headrace.config.ts`. */
export async function startProxiedStack(config: string) {
  const folder = scratchFolder();
  writeFileSync(join(folder, 'headrace.config.ts'), `export { default } from ${JSON.stringify(config)};`);
  const settings = readSettings({ env: cleanEnv(), config: { sparkMemory: '2g', spark: SPARK_OPTIONS }, cwd: folder });
  const stack = new Stack(settings, { say: () => undefined, update: () => undefined });
  beforeRemoval(() => stack.down());
  givePortsOfItsOwn(settings.home);
  await stack.enter(['spark', 'temporal']);

  const [sparkAddress, temporalAddress] = [stack.sparkAddress(), stack.temporal().connection.address];
  const portOf = (address: string) => Number(/:(\d+)/.exec(address)![1]);
  const platform = SparkPlatform.connect(sparkAddress);
  const connection = await Connection.connect({
    address: temporalAddress,
    channelArgs: { 'grpc.enable_http_proxy': 0, 'grpc.max_reconnect_backoff_ms': 500 },
  });
  beforeRemoval(() => Promise.all([platform.close(), connection.close()]));

  async function addWorker(env: NodeJS.ProcessEnv = {}) {
    const [spark, temporal] = [await startProxy(portOf(sparkAddress)), await startProxy(portOf(temporalAddress))];
    const log = logFile(settings.home, `worker-${spark.port}`);
    const started = () => readFileSync(log, 'utf8').split('"worker ready"').length;
    let child: ChildProcess;
    const launch = async () => {
      const output = openSync(log, 'a');
      const before = started();
      const own = (child = spawn(process.execPath, [join(ROOT, 'bin/headrace.js'), 'worker', '--drain', '0'], {
        cwd: folder,
        stdio: ['ignore', output, output],
        env: {
          ...cleanEnv(),
          ...env,
          SPARK_REMOTE: sparkAddress.replace(/:\d+/, `:${spark.port}`),
          TEMPORAL_ADDRESS: `127.0.0.1:${temporal.port}`,
        },
      }));
      closeSync(output);
      await eventually(() => started() > before || own.exitCode !== null);
      // It came up while its way to Temporal was cut.
      if (own.exitCode !== null) await launch();
    };
    const end = async (signal: NodeJS.Signals) => {
      if (child.kill(signal)) await once(child, 'exit');
    };
    const remove = () => end('SIGKILL').then(() => [spark, temporal].forEach((proxy) => proxy.close()));
    beforeRemoval(remove);
    await launch();

    return {
      spark,
      temporal,
      end,
      launch,
      remove,
      signal: (signal: NodeJS.Signals) => child.kill(signal),
      /** Holds the next commit: before Spark has heard of it, or once it is made and before the worker has. */
      async holdCommit(moment: 'before' | 'after', signal?: AbortSignal) {
        const send = await spark.hold('request', 'publish_changes', signal);
        if (moment === 'before') return send;
        // Only now, or it could be the reply to an earlier commit, which a retry has asked for again.
        const replied = spark.hold('reply', 'source_snapshot_id', AbortSignal.timeout(10_000));
        send();
        return replied;
      },
    };
  }

  return {
    platform,
    client: new Client({ connection }),
    addWorker,
    kill: (server: 'spark' | 'temporal') => {
      const target = identify(stack.status().pids[server]!);
      process.kill(target.pid, 'SIGKILL');
      return stop(target, 0);
    },
    revive: () => stack.enter(['spark', 'temporal']),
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
