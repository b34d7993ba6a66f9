import { SparkPlatform } from 'headrace';
import { Engine } from '../../sparkutils/spark/engine';
import type { Write } from '../../sparkutils/tables/store';

/** The same real platform, with a test's own code around one of its store's calls: to delay it, or to fail it. */
export function watchStore(
  platform: SparkPlatform,
  method: 'stage' | 'publish',
  around: (proceed: () => Promise<unknown>, write: Write) => Promise<unknown>,
): SparkPlatform {
  const { store, engine, database } = platform;
  const watched = Object.assign(Object.create(store), {
    [method]: (...args: [never, never, never]) => around(() => store[method](...args), args[1]),
  });
  return new SparkPlatform(platform['client'], engine, watched, database);
}

/** How many queries and commands some work sends to Spark. */
export async function countQueries(platform: SparkPlatform, work: (counted: SparkPlatform) => Promise<unknown>) {
  let sent = 0;
  const real = platform['client'];
  const client = Object.assign(Object.create(real), {
    execute: (...args: [never, never]) => (sent++, real.execute(...args)),
  });
  await work(new SparkPlatform(client, new Engine(client), platform.store, platform.database));
  return sent;
}
