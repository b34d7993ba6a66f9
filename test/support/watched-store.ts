import { SparkPlatform } from 'headrace';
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
