import { Client } from 'pg';
import { readSettings } from '../../settings/settings';
import { startPostgres } from '../../stack/postgres';
import { cleanEnv, ROOT } from './cli';
import { beforeRemoval } from './scratch';

/** The address, with its password, of an empty PostgreSQL that lasts until the test file ends. */
export const testPostgres = async (own = {}) => (await testPostgresServer(own)).url;

export async function testPostgresServer(own: Record<string, string> = {}) {
  const quietly = { say: () => undefined, update: () => undefined };
  const server = await startPostgres(readSettings({ env: cleanEnv(), config: {}, cwd: ROOT }), quietly, own);
  const { url, stop } = server;
  beforeRemoval(stop);

  // Spark connects anew for each query, and would hash the password 4,096 times for each.
  const client = new Client(url);
  await client.connect();
  await client.query(`SET scram_iterations = 16; ALTER ROLE postgres PASSWORD '${new URL(url).password}'`);
  await client.end();
  return server;
}

/** The rows of one statement, on a connection of its own. */
export async function ask(url: string, sql: string) {
  const client = new Client({ connectionString: url });
  await client.connect();
  return (await client.query(sql).finally(() => client.end())).rows;
}
