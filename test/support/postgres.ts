import { readSettings } from '../../settings/settings';
import { startPostgres } from '../../stack/postgres';
import { cleanEnv, ROOT } from './cli';
import { beforeRemoval } from './scratch';

/** The address, with its password, of an empty PostgreSQL that lasts until the test file ends. */
export async function testPostgres(): Promise<string> {
  const { url, stop } = await startPostgres(readSettings({ env: cleanEnv(), config: {}, cwd: ROOT }), {
    say: () => undefined,
    update: () => undefined,
  });
  beforeRemoval(stop);
  return url;
}
