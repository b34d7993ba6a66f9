import { failFastClient } from '../../client/connect';
import { isLoopback } from '../../dashboard/access';
import { createDashboard } from '../../dashboard/app';
import { choosePort, DASHBOARD_PORT, LOOPBACK } from '../../stack/ports';
import type { Services } from '../../state/services';
import { type ListenAddress, serving } from '../../workers/serve';
import { withServices } from '../../workers/services';
import type { Context } from '../context';
import { parseListen } from '../flags';
import { inMemory, UsageError } from '../usage-error';

const LEAST_TOKEN = 16;

export async function dashboard(context: Context, { listen }: { listen?: string }): Promise<void> {
  const { settings, stack, terminal } = context;
  if (settings.sparkMode === 'local') throw inMemory('dashboard');
  const address =
    listen === undefined ? { host: LOOPBACK, port: await choosePort(DASHBOARD_PORT) } : parseListen(listen);
  tokenFor(address);
  const hasTables = (await context.pipelines()).some(({ tables }) => tables.length > 0);
  await stack.using(hasTables ? ['temporal', 'spark'] : ['temporal'], () =>
    withServices(settings, stack, (services) =>
      withDashboard(context, services, address, async (url) => {
        await terminal.print(url);
        terminal.say('Press Ctrl-C to stop.');
        await terminal.stopped();
      }),
    ),
  );
}

export async function withDashboard(
  { stack, pipelines }: Context,
  services: Services,
  address: ListenAddress,
  work: (url: string) => Promise<void>,
): Promise<void> {
  const client = failFastClient(stack.temporal());
  const sources = { ...services, client, pipelines: await pipelines(), temporalUi: () => stack.status().temporalUi };
  await serving(createDashboard(sources, tokenFor(address)), address, work).finally(() => client.connection.close());
}

function tokenFor({ host }: ListenAddress): string | undefined {
  const token = process.env.HEADRACE_DASHBOARD_TOKEN || undefined;
  if (token === undefined ? isLoopback(host) : token.length >= LEAST_TOKEN) return token;
  throw new UsageError(
    `To serve the dashboard on ${host}, set HEADRACE_DASHBOARD_TOKEN to a secret of ${LEAST_TOKEN} characters or more.`,
  );
}
