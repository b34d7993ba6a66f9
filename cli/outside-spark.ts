import type { Pipeline } from '../dag/pipeline';
import { SparkError, SparkPlatform } from '../sparkutils';
import { sessionOptions } from '../workers/services';
import type { Context } from './context';

/** A run would go on trying for minutes before it said that an outside Spark is wrong. */
export async function requireOutsideSpark(
  { settings, terminal }: Context,
  pipelines: readonly Pipeline[],
): Promise<void> {
  if (settings.sparkRemote === undefined) return;
  const hasTables = settings.sparkMode === 'production' && pipelines.some(({ tables }) => tables.length > 0);
  const options = {
    store: hasTables ? settings.store : 'memory',
    conf: sessionOptions(settings),
    signal: terminal.signal,
  } as const;
  const platform = SparkPlatform.connect(settings.sparkRemote, options);
  await platform.store.requireSupport(platform.engine).finally(() => platform.close());
}

/** Before a worker starts. A Spark that is merely down may be restarting, and steps will wait for it. */
export async function checkOutsideSpark(context: Context): Promise<void> {
  const pipelines = (await context.pipelines()).filter((pipeline) => pipeline.mayNeedSpark());
  if (pipelines.length === 0) return;
  await requireOutsideSpark(context, pipelines).catch((error: unknown) => {
    if (!(error instanceof SparkError && error.retryable)) throw error;
    context.terminal.say(error.message);
  });
}
