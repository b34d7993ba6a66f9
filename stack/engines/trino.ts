// A Trino of one node, which reads the Iceberg tables through their catalog.
import { randomBytes } from 'node:crypto';
import { mkdir, readdir, symlink, writeFile } from 'node:fs/promises';
import { basename, join } from 'node:path';
import type { Settings } from '../../settings/settings';
import { installConda } from '../install/conda';
import { installSpark } from '../install/install';
import { LOOPBACK } from '../ports';
import type { Progress } from '../progress';
import { TRINO } from './pins';
import { type JavaServer, withJavaServer } from './server';
import { TRINO_CATALOG, trinoCatalog } from './trino-catalog';

export interface RunningTrino {
  readonly url: string;
  /** The only user who may query. Trino takes no password without TLS, so this name is new each time, and secret. */
  readonly user: string;
  readonly catalog: string;
}

export async function withTrino<T>(
  settings: Settings,
  progress: Progress,
  work: (trino: RunningTrino) => Promise<T>,
): Promise<T> {
  const catalog = trinoCatalog(settings);
  const spark = await installSpark(settings, progress);
  const installed = join(await installConda(settings.cache, TRINO, progress), 'opt/trino-server');
  const ofSpark = (name: RegExp) => spark.classPath.filter((jar) => name.test(basename(jar)));
  const user = randomBytes(24).toString('hex');

  const server: JavaServer = {
    name: 'trino',
    title: 'Trino',
    java: spark.java,
    javaOptions: [
      ...[`-Xmx${settings.sparkMemory}`, '-XX:+UseG1GC', '-Djdk.attach.allowAttachSelf=true'],
      '-Dconfig=etc/config.properties',
    ],
    classPath: [...(await filesIn(join(installed, 'lib'))), ...ofSpark(/^(janino|commons-compiler)-/)],
    mainClass: 'io.trino.server.TrinoServer',
    readyLine: /SERVER STARTED/,
    async configure(folder, port) {
      // Of its connectors it loads only this one, with the drivers that Spark reaches the catalog by.
      const plugin = join(folder, 'plugin/iceberg');
      const own = (await filesIn(join(installed, 'plugin/iceberg'))).filter((jar) => !/postgresql-[^/]*$/.test(jar));
      await mkdir(plugin, { recursive: true });
      for (const jar of [...own, ...ofSpark(/^(sqlite-jdbc|postgresql)\.jar$/)]) {
        await symlink(jar, join(plugin, basename(jar)));
      }

      const files = {
        'config.properties': javaProperties(optionsFor(port)),
        'log.properties': javaProperties({ Bootstrap: 'WARN', 'org.glassfish.jersey': 'ERROR' }),
        'access-control.properties': javaProperties({
          'access-control.name': 'file',
          'security.config-file': 'etc/rules.json',
        }),
        'rules.json': JSON.stringify({
          catalogs: [{ user, allow: 'read-only' }],
          queries: [{ user, allow: ['execute', 'kill', 'view'] }],
        }),
        [`catalog/${TRINO_CATALOG}.properties`]: javaProperties(catalog),
      };
      await mkdir(join(folder, 'etc/catalog'), { recursive: true, mode: 0o700 });
      for (const [name, text] of Object.entries(files)) await writeFile(join(folder, 'etc', name), text);
    },
  };
  return withJavaServer(settings.home, server, progress, ({ port }) =>
    work({ url: `http://${LOOPBACK}:${port}`, user, catalog: TRINO_CATALOG }),
  );
}

const filesIn = async (folder: string) => (await readdir(folder)).sort().map((name) => join(folder, name));

const optionsFor = (port: number) => ({
  'node.environment': 'headrace',
  'node.bind-ip': LOOPBACK,
  'node.internal-address': LOOPBACK,
  'http-server.http.port': String(port),
  'http-server.log.enabled': 'false',
  'discovery.uri': `http://${LOOPBACK}:${port}`,
  // Without it, anyone could send the node a task as if from its coordinator.
  'internal-communication.shared-secret': randomBytes(32).toString('hex'),
  'web-ui.enabled': 'false',
  'log.levels-file': 'etc/log.properties',
});

/** Java reads such a file as Latin-1. */
function javaProperties(properties: Readonly<Record<string, string>>): string {
  const escape = (character: string) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return Object.entries(properties)
    .map(([key, value]) => `${key}=${value.replace(/[^!-[\]-~]/g, escape)}\n`)
    .join('');
}
