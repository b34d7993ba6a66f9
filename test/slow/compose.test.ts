// docker-compose.yml as the real Compose reads it, and its Temporal as plain processes, built from the images' source.
// cluster.test.ts runs the other services.
import { randomInt } from 'node:crypto';
import { copyFileSync, mkdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { pageOfRun } from '../../client/past-runs';
import { installConda } from '../../stack/install/conda';
import { installTemporal } from '../../stack/install/temporal';
import { choosePort } from '../../stack/ports';
import { isAll } from '../support/all';
import { inBackground } from '../support/background';
import { withPage } from '../support/browser';
import { cliIn, ROOT, start } from '../support/cli';
import { goPrograms, goSource } from '../support/go';
import { ask, testPostgres } from '../support/postgres';
import { quietly, testSettings } from '../support/python';
import { SEAWEEDFS } from '../support/s3';
import { scratchFile, scratchFolder } from '../support/scratch';
import { eventually } from '../support/waiting';

interface Service {
  image?: string;
  entrypoint?: string[];
  command?: string[];
  environment: Record<string, string>;
  healthcheck?: { test: string[] };
  ports?: { host_ip: string }[];
  volumes?: { source: string; target: string }[];
  depends_on?: Record<string, { condition: string }>;
}

const COMPOSE = {
  title: 'Docker Compose',
  name: 'docker-compose',
  version: '5.5.1',
  megabytes: 10,
  packages: {
    'linux-x64': {
      'docker-compose=5.5.1=hfc2019e_0': '3e0d851dd1a79de75ae7b07d4821179dac2724d870a76b207a6832670bec1bc0',
    },
  },
};

/** What wrote the volumes of the last release. */
const RELEASED = { temporal: '1.28.1', postgres: 17 };

/** Has Compose read a copy of the file, after the manual's commands have made `.env`, or with an empty one. */
async function config({ withSecrets }: { withSecrets: boolean }) {
  const folder = scratchFolder();
  copyFileSync(join(ROOT, 'docker-compose.yml'), join(folder, 'docker-compose.yml'));
  scratchFile('.env', '', folder);
  const [loop] = /^for name in .*?^done/ms.exec(readFileSync(join(ROOT, 'docs/operate/deployment.md'), 'utf8'))!;
  if (withSecrets) await start('sh', ['-ec', loop], folder).ended;
  const compose = join(await installConda(testSettings().cache, COMPOSE, quietly), 'bin/docker-compose');
  return start(compose, ['config', '--format', 'json'], folder).ended;
}

let services: Record<string, Service>;
const service = (name: string) => services[name]!;
const versionOf = (name: string) => /:([\d.]+)/.exec(service(name).image!)![1]!;

beforeAll(async () => {
  const { code, stdout, stderr } = await config({ withSecrets: true });
  if (code !== 0 || stderr !== '') throw new Error(`Compose refuses the file, or warns:\n${stderr}`);
  // What it prints is a Compose file again, in which a dollar is doubled.
  ({ services } = JSON.parse(stdout.replaceAll('$$', '$')));
});

test('no secret has a default', async () => {
  expect(await config({ withSecrets: false })).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('set it in .env'),
  });
  expect(readFileSync(join(ROOT, 'docker-compose.yml'), 'utf8')).not.toMatch(/(PASSWORD|TOKEN)(\}|:?-)/);
});

test('images are pinned, ports are on loopback, and each service is waited for in a way that it can meet', () => {
  const ending = Object.keys(services).filter((name) => !service(name).healthcheck);
  expect(ending.sort()).toEqual(['schedules', 'temporal-namespace', 'temporal-schema']);
  for (const { image = 'built:1.0', ports = [], depends_on = {} } of Object.values(services)) {
    expect(image).toMatch(/:\d+\.\d+/);
    expect(ports.filter(({ host_ip }) => host_ip !== '127.0.0.1')).toEqual([]);
    for (const [name, { condition }] of Object.entries(depends_on)) {
      expect([name, condition]).toEqual([
        name,
        ending.includes(name) ? 'service_completed_successfully' : 'service_healthy',
      ]);
    }
  }
});

test('the workers and Spark have no volume in common, and the S3 server is the one that the tests use', () => {
  const sourcesOf = (name: string) => service(name).volumes!.map(({ source }) => source);
  const ofSpark = Object.keys(services).flatMap((name) => (name.startsWith('spark') ? sourcesOf(name) : []));
  expect(sourcesOf('worker').filter((source) => ofSpark.includes(source))).toEqual([]);
  expect(service('seaweedfs').image).toBe(`chrislusf/seaweedfs:${SEAWEEDFS}`);
});

test("the images can open the last release's volumes", () => {
  const minorOf = (version: string) => Number(version.split('.')[1]);
  expect(Number.parseInt(versionOf('postgres'))).toBe(RELEASED.postgres);
  expect([0, 1]).toContain(minorOf(versionOf('temporal')) - minorOf(RELEASED.temporal));
  expect(versionOf('temporal-schema')).toBe(versionOf('temporal'));
});

const [SERVER, UI] = ['go.temporal.io/server', 'github.com/temporalio/ui-server/v2'];
const TOOLS = { 'temporal-server': 'cmd/server', 'temporal-sql-tool': 'cmd/tools/sql' };

const PIPELINES = `
  import { daily, pipeline } from 'headrace';
  const greet = pipeline('greet', { schedule: daily('02:00', { paused: true }) }, (dag) => {
    dag.task('say-hello', {}, () => 'hello');
  });
  export default { pipelines: [greet] };`;

/** An empty PostgreSQL with the file's user, and an address of loopback for the host `temporal`. */
async function deployment() {
  const [postgres, host] = [await testPostgres(), `127.${randomInt(1, 255)}.${randomInt(1, 255)}.1`];
  const { POSTGRES_USER, POSTGRES_PASSWORD } = service('postgres').environment;
  await ask(postgres, `CREATE ROLE ${POSTGRES_USER} SUPERUSER LOGIN PASSWORD '${POSTGRES_PASSWORD}'`);
  const { hostname, port } = new URL(postgres);
  const here = (value: string) =>
    value
      .replace(/^postgres$/, hostname)
      .replace(/^5432$/, port)
      .replace(/\btemporal(?=:\d)/, host);
  const environmentOf = (name: string): NodeJS.ProcessEnv => ({
    ...Object.fromEntries(Object.entries(service(name).environment).map(([key, value]) => [key, here(value)])),
    no_proxy: '*',
  });

  async function untilHealthy(name: string, { child, output }: ReturnType<typeof start>, inPlace = here) {
    const [, program = '', ...args] = service(name).healthcheck!.test.map(inPlace);
    await eventually(async () => {
      if (child.exitCode !== null) throw new Error(`${name} has ended:\n${output.stdout}${output.stderr}`);
      return (await start(program, args, ROOT, { no_proxy: '*' }).ended).code === 0;
    });
  }

  /** Runs the three services in their order, with this version's programs. Returns what stops the server. */
  async function up(version: string) {
    const [programs, folder] = [await goPrograms(SERVER, version, TOOLS), scratchFolder()];
    const { path } = await installTemporal({ ...testSettings(), home: folder }, quietly);
    const PATH = `${programs}:${dirname(path)}:${process.env.PATH}`;
    const complete = async (name: string) => {
      const [program = '', ...args] = [...service(name).entrypoint!, ...service(name).command!];
      const env = { ...environmentOf(name), PATH, TEMPORAL_CONFIG_FILE: '/dev/null' };
      expect(await start(program, args, folder, env).ended).toMatchObject({ code: 0 });
    };

    await complete('temporal-schema');
    // The image has dockerize fill in this template. The server can do that too, in other words.
    const template = readFileSync(join(await goSource(SERVER, version), 'docker/config_template.yaml'), 'utf8')
      .replace(/\bdefault (?=[.$(])/g, 'or ')
      .replace(/\.Env\.(\w+)/g, '(env "$1")');
    mkdirSync(join(folder, 'config'));
    scratchFile('config/docker.yaml', `# enable-template\n${template}`, folder);
    const env = { ...environmentOf('temporal'), BIND_ON_IP: host, PATH };
    const server = await inBackground(/./, 'temporal-server', ['--env', 'docker', 'start'], folder, env);
    await untilHealthy('temporal', server);
    await complete('temporal-namespace');
    return () => server.child.kill() && server.ended;
  }

  async function startUi(): Promise<string> {
    const [version, folder, port] = [versionOf('temporal-ui'), scratchFolder(), await choosePort(0)];
    const program = join(await goPrograms(UI, version, { 'ui-server': 'cmd/server' }), 'ui-server');
    const template = readFileSync(join(await goSource(UI, version), 'config/docker.yaml'), 'utf8');
    mkdirSync(join(folder, 'config'));
    scratchFile('config/docker.yaml', `${template}\nhost: 127.0.0.1\n`, folder);
    const env = { ...environmentOf('temporal-ui'), TEMPORAL_UI_PORT: String(port) };
    const ui = await inBackground(/./, program, ['--env', 'docker', 'start'], folder, env);
    await untilHealthy('temporal-ui', ui, (word) => word.replace('temporal-ui:8080', `127.0.0.1:${port}`));
    return `http://127.0.0.1:${port}`;
  }

  const project = dirname(scratchFile('headrace.config.ts', PIPELINES));
  return { up, startUi, cli: cliIn(project, { TEMPORAL_ADDRESS: environmentOf('worker').TEMPORAL_ADDRESS }) };
}

if (isAll) {
  // From a cold cache, Go builds for many minutes.
  const LIMIT_MS = 1_800_000;

  test(
    'on a new volume, a pipeline runs, and the Web UI shows it where we link to, with a cookie for plain HTTP',
    async () => {
      const { up, startUi, cli } = await deployment();
      await up(versionOf('temporal'));
      const { id } = JSON.parse(await cli.ok('run', 'greet', '--date', '2024-01-01', '--json'));
      const described = await cli.ok('temporal', 'operator', 'namespace', 'describe', '--namespace', 'default');
      expect(described).toMatch(/Retention\w* +2160h/);

      const ui = await startUi();
      expect((await fetch(ui)).headers.get('set-cookie')).toMatch(/^_csrf=(?!.*; Secure)/);
      const [{ execution }] = JSON.parse(await cli.ok('temporal', 'workflow', 'list', '--output', 'json'));
      await withPage(async (page) => {
        await page.goto(pageOfRun(ui, 'default', id, execution.runId));
        await page.getByText('say-hello').first().waitFor();
      });
    },
    LIMIT_MS,
  );

  test(
    "on the last release's volume, its runs and schedules are still there, and work goes on",
    async () => {
      const { up, cli } = await deployment();
      const stop = await up(RELEASED.temporal);
      await cli.ok('schedule', 'apply');
      await cli.ok('run', 'greet', '--date', '2024-01-01');
      await stop();

      await up(versionOf('temporal'));
      await cli.ok('run', 'greet', '--date', '2024-01-02');
      await eventually(async () => {
        const runs: { status: string }[] = JSON.parse(await cli.ok('runs', '--json'));
        return runs.map(({ status }) => status).join() === 'done,done';
      });
      expect(await cli.ok('schedule', 'list')).toMatch(/greet.*paused/);
    },
    LIMIT_MS,
  );
}
