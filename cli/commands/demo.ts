import { withoutPasswords } from '../../dag/params';
import { mkdir } from 'node:fs/promises';
import { join, relative } from 'node:path';
import { withClient } from '../../client/connect';
import { demos } from '../../pipelines';
import { keepPasswords } from '../../settings/passwords';
import { shellWord } from '../../sparkutils/errors';
import { connect } from '../../sparkutils/sources/postgres/client';
import { requirePostgresUrl } from '../../sparkutils/sources/postgres/url';
import { OLDEST_FOR_DEMOS, withPostgres } from '../../stack/postgres';
import type { Context } from '../context';
import { ownTaskQueue, withOwnWorker } from '../servers';
import { planRun } from '../pipeline-flags';
import { UsageError } from '../usage-error';
import { execute, report } from './run';

const database = 'demo';

export async function demo(context: Context, name: string): Promise<void> {
  const { stack, terminal } = context;
  const chosen = demos.find(({ pipeline }) => pipeline.name === name);
  if (!chosen) {
    throw new UsageError(
      `There is no demo of "${name}". Known: ${demos.map(({ pipeline }) => pipeline.name).join(', ')}.`,
    );
  }
  const { pipeline } = chosen;
  const folder = join(context.settings.home, 'demo', name);
  const taskQueue = ownTaskQueue();

  stack.expectLittleWork();
  // Always with its own worker: one that is running may not have the shipped pipelines.
  await stack.using(['temporal', 'spark'], () =>
    withOwnWorker(context, { taskQueue, pipelines: [pipeline] }, async (services) => {
      const platform = services.platform().with({ database, signal: terminal.signal });
      terminal.say(`Writing a generated sample for ${name}`);
      await mkdir(folder, { recursive: true });
      for (const table of pipeline.tables) await services.records.loads.forget(platform.qualify(table.name));
      await chosen.play({
        platform,
        folder,
        say: (progress) => terminal.say(progress),
        withPostgres: (work) =>
          withPostgres({ cache: context.settings.cache, oldest: OLDEST_FOR_DEMOS }, terminal, async (url) => {
            const client = await connect(requirePostgresUrl(url));
            await work(url, client).finally(() => client.end());
          }),
        async run(given) {
          const { input, passwords } = withoutPasswords(pipeline, { ...given, database });
          keepPasswords(context.settings.home, passwords);
          const ended = await withClient(stack.temporal(), (client) =>
            execute(context, client, planRun(pipeline, input).run, input, taskQueue, services.records),
          );
          terminal.say('');
          await report(context, ended, false);
          await terminal.print('');
        },
      });
    }),
  );

  const next = [
    ...chosen.tryNext(shellWord(relative('.', folder))),
    'up    # prints the address of the Temporal Web UI, where this run is',
  ];
  await terminal.print(`\nTry next:\n${next.map((command) => `  npx headrace ${command}`).join('\n')}`);
  await stack.finishInstall();
}
