// The services of docker-compose.yml as plain processes, each with its command and its environment from that file.
// PostgreSQL and Temporal are the ones that the other tests use, and each host name becomes an address of loopback.
import { randomBytes, randomInt } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'yaml';
import { readSettings } from '../../settings/settings';
import { Stack } from '../../stack/stack';
import { SPARK_OPTIONS } from '../../testing/test-stack';
import { isAll } from '../support/all';
import { inBackground } from '../support/background';
import { cleanEnv, cliIn, ROOT, start } from '../support/cli';
import { testPostgres } from '../support/postgres';
import { listeningAddresses, processesIn } from '../support/processes';
import { pythonWith, quietly } from '../support/python';
import { beforeRemoval, scratchFile, scratchFolder } from '../support/scratch';
import { eventually } from '../support/waiting';

const FILE = join(ROOT, 'docker-compose.yml');
const text = readFileSync(FILE, 'utf8');
const { services } = parse(text, { merge: true });
const [project, shared] = [scratchFolder(), scratchFolder()];
const secrets = Object.fromEntries(
  [...text.matchAll(/\$\{(\w+):\?/g)].map(([, name]) => [name, randomBytes(16).toString('hex')]),
);
const network = `127.${randomInt(1, 255)}.${randomInt(1, 255)}`;
const BACKFILL = [
  'backfill',
  'user-activity',
  '--database',
  'demo',
  '--start',
  '20240101',
  '--end',
  '20240104',
  '--concurrency',
  '2',
];
const SUMMARY =
  'SELECT * FROM demo.user_activity_summary WHERE partition_date <= 20240104 ORDER BY partition_date, user_id';

test('the file fits the Compose schema, pins its images, checks its services and publishes only on loopback', async () => {
  const check = ['-m', 'check_jsonschema', '--builtin-schema', 'vendor.compose-spec', FILE];
  expect(await start(await pythonWith('check-jsonschema', '0.40.0'), check, project).ended).toMatchObject({ code: 0 });
  for (const [name, { image = 'built:1.0', ports = [], healthcheck }] of Object.entries<{
    image?: string;
    ports?: string[];
    healthcheck?: object;
  }>(services)) {
    expect(image).toMatch(/:\d+\.\d+/);
    expect(ports.filter((port) => !port.startsWith('127.0.0.1:'))).toEqual([]);
    expect([name, healthcheck !== undefined]).toEqual([name, name !== 'schedules']);
  }
  expect(text).not.toMatch(/(PASSWORD|TOKEN)(\}|:?-)/);
});

if (isAll) {
  test('a backfill on the cluster, with one executor and one worker killed, equals the embedded result', async () => {
    scratchFile('headrace.config.ts', `export default ${JSON.stringify({ spark: SPARK_OPTIONS })};`, project);
    const embedded = cliIn(project);
    const stack = new Stack(readSettings({ env: cleanEnv(), config: { spark: SPARK_OPTIONS }, cwd: project }), quietly);
    beforeRemoval(() => stack.down());
    const expected = await stack.using(['temporal', 'spark'], async () => {
      await embedded.ok('demo');
      for (const table of ['user_events', 'purchases', 'lookup_user']) {
        await embedded.ok(
          'sql',
          `INSERT OVERWRITE DIRECTORY '${shared}/${table}' USING parquet SELECT * FROM demo.${table}`,
        );
      }
      return embedded.query(SUMMARY);
    });
    expect(expected.length).toBeGreaterThan(100);
    await stack.enter(['temporal']);

    const [postgres, temporal] = [await testPostgres(), stack.temporal().connection.address];
    const addressOf = (service: string, copy = 0) =>
      `${network}.${Object.keys(services).indexOf(service) * 2 + copy + 1}`;
    const here = (value: string, own: string) =>
      value
        .replace(/^postgres:.*/, postgres)
        .replace('temporal:7233', temporal)
        .replace(/\$\{(\w+):([?-])(.*?)\}/g, (_, name, kind, usual) =>
          kind === '?'
            ? secrets[name]
            : ({ HEADRACE_SPARK_CORES: '1', HEADRACE_SPARK_MEMORY: '1g' }[name as string] ?? usual),
        )
        .replace(/spark-(master|worker-\d|connect)/g, (name) => addressOf(name))
        .replace(/^(0\.0\.0\.0)|(?<=^http:\/\/)127\.0\.0\.1/, own)
        .replace(/^\/shared/, shared);
    const environmentOf = (service: string, own = '') => ({
      ...Object.fromEntries(
        Object.entries<string>(services[service].environment).map(([name, value]) => [name, here(value, own)]),
      ),
      HEADRACE_HOME: scratchFolder(),
      HEADRACE_FAST_START: 'false',
      no_proxy: '*',
    });
    const launch = async (service: string, copy = 0) => {
      const own = addressOf(service, copy);
      const inPlace = (words: string[]) => words.map((word) => here(word, own));
      const env = environmentOf(service, own);
      const running = await inBackground(
        /Starting|worker ready|Ctrl-C/,
        process.execPath,
        [join(ROOT, 'bin/headrace.js'), ...inPlace(services[service].command)],
        project,
        env,
      );
      const [, program = '', ...args] = inPlace(services[service].healthcheck.test);
      await eventually(
        async () => running.child.exitCode !== null || (await start(program, args, project, env).ended).code === 0,
      );
      expect([running.child.exitCode, running.output.stderr]).toEqual([null, expect.anything()]);
      return { ...running, home: env.HEADRACE_HOME };
    };

    const master = await launch('spark-master');
    const sparks = await Promise.all(['spark-worker-1', 'spark-worker-2', 'spark-connect'].map((name) => launch(name)));
    const workers = await Promise.all(
      Array.from({ length: services.worker.deploy.replicas }, (_, copy) => launch('worker', copy)),
    );
    const cli = cliIn(project, environmentOf('worker'));
    for (const table of ['user_events', 'purchases', 'lookup_user']) {
      await cli.ok('load', table, join(shared, table), '--database', 'demo');
    }
    const executorsOf = ({ home }: { home: string }) =>
      processesIn(home).filter((pid) => readFileSync(`/proc/${pid}/cmdline`, 'utf8').includes('ExecutorBackend'));
    await eventually(() => sparks.flatMap(executorsOf).length === 2);
    const listening = [master, ...sparks].flatMap(({ home }) => processesIn(home)).flatMap(listeningAddresses);
    expect(listening.filter((address) => !address.endsWith('7F'))).toEqual([]);

    const backfill = cli.begin(...BACKFILL);
    const isStaging = ({ output }: (typeof workers)[number]) => /"action":"stage".*"started"/.test(output.stderr);
    const victim = await eventually(() => workers.find(isStaging));
    process.kill(executorsOf(sparks[0]!)[0]!, 'SIGKILL');
    victim.child.kill('SIGKILL');

    expect(await backfill.ended).toMatchObject({ code: 0 });
    expect(await cli.query(SUMMARY)).toEqual(expected);
    expect(workers.find((worker) => worker !== victim)!.output.stderr).toContain('"attempt":2');
    expect(await cli.ok(...BACKFILL, '--only-missing', '--dry-run')).toBe('');
    expect(readdirSync(join(shared, 'warehouse/demo'))).toContain('user_activity_summary');

    await launch('dashboard');
    const page = (headers = {}) => fetch(`http://${addressOf('dashboard')}:8234/pipelines/user-activity`, { headers });
    expect((await page()).status).toBe(401);
    expect(await (await page({ authorization: `Bearer ${secrets.HEADRACE_DASHBOARD_TOKEN}` })).text()).toContain(
      '2024-01-04: done',
    );
  }, 900_000);
}
