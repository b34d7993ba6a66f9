import type { Settings } from '../settings/settings';
import { lastLines, runProgram } from './install/program';
import { installTemporal } from './install/temporal';
import { LOOPBACK } from './ports';
import type { Progress } from './progress';
import type { Service } from './service';
import { StackError } from './stack-error';
import { historyIn, noteServer } from './temporal-version';

/** Temporal's own default would forget a run a day after it closed. */
const RETENTION = '90d';

/** An environment in which the Temporal CLI reaches the embedded server at `address`, and no other. */
export function embeddedTemporalEnv(address: string): NodeJS.ProcessEnv {
  const inherited = Object.keys(process.env).filter((name) => name.startsWith('TEMPORAL_'));
  return {
    ...process.env,
    ...Object.fromEntries(inherited.map((name) => [name, undefined])),
    TEMPORAL_ADDRESS: address,
    // The user's profile may hold another server's namespace, certificates and key.
    TEMPORAL_CONFIG_FILE: '/dev/null',
  };
}

/** Temporal's development server and its Web UI, with history in the home. */
export async function temporalService(settings: Settings, progress: Progress): Promise<Service> {
  const { path: temporal, server, hasNews, loader } = await installTemporal(settings, progress);
  return {
    usualPorts: { grpc: 7233, ui: 8233 },
    readyLine: /UI: +http/,
    beforeStart() {
      noteServer(settings.home, server);
      return Promise.resolve();
    },
    command: ({ grpc, ui }) => ({
      program: loader ?? temporal,
      args: [
        ...(loader === undefined ? [] : [temporal]),
        ...['server', 'start-dev', '--ip', LOOPBACK, '--port', String(grpc), '--ui-port', String(ui)],
        ...['--db-filename', historyIn(settings.home), ...(hasNews ? ['--ui-disable-news-fetch'] : [])],
        // Together these take a chained activity from 50 ms to 15 ms.
        ...['--sqlite-pragma', 'journal_mode=WAL', '--sqlite-pragma', 'synchronous=NORMAL'],
        ...['--dynamic-config-value', 'history.transferProcessorMaxPollRPS=1000'],
      ],
      cwd: settings.home,
      env: embeddedTemporalEnv(`${LOOPBACK}:${grpc}`),
    }),
    async afterStart({ grpc }) {
      const { ok, output } = await runProgram(
        temporal,
        ['operator', 'namespace', 'update', '--namespace', 'default', '--retention', RETENTION],
        { env: embeddedTemporalEnv(`${LOOPBACK}:${grpc}`), signal: progress.signal },
      );
      if (!ok) {
        throw new StackError(`Temporal started, but would not keep runs for ${RETENTION}:\n${lastLines(output)}`);
      }
    },
  };
}
