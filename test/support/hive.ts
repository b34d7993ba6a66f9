import { join } from 'node:path';
import { inBackground } from './background';
import { cleanEnv, ROOT } from './cli';
import { scratchFolder } from './scratch';

const SCRIPT = `
const [{ withHive }, { readSettings }] = process.argv.slice(1).map(require);
const stopped = new Promise((resolve) => process.on('SIGTERM', resolve));
const alive = setInterval(() => undefined, 1000);
withHive(readSettings({ env: process.env, cwd: process.cwd() }), { say() {}, update() {} }, ({ url }) => {
  console.log(url);
  return stopped;
}).finally(() => clearInterval(alive));`;

/** The address, with no database, of a Hive on Tez that lasts until the test file ends. To it, `unseen` is another disk. */
export async function testHive({ timeZone = 'UTC', unseen = scratchFolder() } = {}): Promise<string> {
  const modules = ['stack/engines/hive', 'settings/settings'].map((name) => join(ROOT, 'dist', name));
  // Java reads this variable last, so it wins over the command line.
  const env = { ...cleanEnv(), _JAVA_OPTIONS: `-Duser.timezone=${timeZone}` };
  const hiding = ['--map-root-user', '--mount', 'sh', '-c', 'mount -t tmpfs none "$0" && exec "$@"', unseen];
  const args = [...hiding, process.execPath, '-e', SCRIPT, ...modules];
  return (await inBackground(/hive2:\/\/.*:\d+(?=\/)/, 'unshare', args, scratchFolder(), env)).found[0];
}
