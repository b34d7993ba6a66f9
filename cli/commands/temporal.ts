import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { TASK_QUEUE } from '../../graph/run-plan';
import { installTemporal } from '../../stack/install/temporal';
import { embeddedTemporalEnv } from '../../stack/temporal';
import type { Context } from '../context';

export async function temporal(context: Context, args: readonly string[]): Promise<void> {
  const { settings, stack, terminal } = context;
  const { path: program } = await installTemporal(settings, terminal);
  const pass = async (env: NodeJS.ProcessEnv) => {
    const child = spawn(program, args, { env, stdio: 'inherit' });
    void terminal.stopped().then(() => child.kill('SIGINT'));
    const [code] = (await once(child, 'exit')) as [number | null];
    process.exitCode = terminal.stoppedWith ?? code ?? 1;
  };
  const passToEmbedded = () => pass(embeddedTemporalEnv(stack.temporal().connection.address));

  const needsNoServer = args.length === 0 || args.some((arg) => ['--help', '-h', '--version'].includes(arg));
  if (settings.temporalRemote || needsNoServer) return pass(process.env);

  // These wait for a worker's answer, and with no worker they would wait for ever.
  const needsWorker = args[0] === 'workflow' && ['execute', 'query', 'result'].includes(args[1] ?? '');
  if (!needsWorker || stack.status().pids.worker !== null) return stack.using(['temporal'], passToEmbedded);

  const { withOwnWorker } = await import('../servers.js');
  const options = { taskQueue: TASK_QUEUE, pipelines: await context.pipelines() };
  return stack.using(['temporal', 'spark'], () => withOwnWorker(context, options, passToEmbedded));
}
