import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync } from 'node:fs';
import { clusterCommand, type ClusterProcess } from '../../stack/cluster';
import { installTemporal } from '../../stack/install/temporal';
import { sparkFor } from '../../stack/spark';
import type { Context } from '../context';
import { UsageError } from '../usage-error';

export interface SparkFlags {
  readonly host: string;
  readonly port?: string;
  readonly master?: string;
}

export async function spark(
  { settings, terminal }: Context,
  role: ClusterProcess['role'],
  flags: SparkFlags,
): Promise<void> {
  const { host, master } = flags;
  const token = process.env.HEADRACE_SPARK_TOKEN ?? '';
  const port = flags.port === undefined ? undefined : Number(flags.port);
  const mistakes = [
    [!/^[\w-]{16,}$/.test(token), 'Set HEADRACE_SPARK_TOKEN to a secret of 16 or more letters and digits.'],
    [!/^\w[\w.-]*$/.test(host), '--host takes a name or an IPv4 address.'],
    [port !== undefined && !(Number.isInteger(port) && port > 0 && port < 65536), '--port takes 1 to 65535.'],
    [
      master === undefined ? role === 'worker' : !/^spark:\/\/[\w.-]+:\d+$/.test(master),
      'Give --master spark://host:7077.',
    ],
  ] as const;
  for (const [isMade, message] of mistakes) if (isMade) throw new UsageError(message);

  mkdirSync(settings.home, { recursive: true, mode: 0o700 });
  const { program, args, ...options } = await clusterCommand(settings, { role, host, port, master, token }, terminal);
  terminal.say(`Starting Spark's ${role === 'connect' ? 'Connect server' : role} on ${host}`);
  const child = spawn(program, args, { ...options, stdio: ['ignore', 2, 2] });
  void terminal.stopped().then(() => child.kill('SIGTERM'));
  await once(child, 'exit');
  if (!terminal.signal.aborted) throw new Error(`Spark's ${role} has ended by itself.`);
}

export async function install({ settings, terminal }: Context): Promise<void> {
  await sparkFor(settings, terminal);
  await installTemporal(settings, terminal);
  terminal.say(`All that these settings need is in ${settings.cache}.`);
}
