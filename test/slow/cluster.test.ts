// The services of docker-compose.yml as plain processes, each with its command and its environment from that file.
// PostgreSQL and Temporal are the ones that the other tests use, and each host name becomes an address of loopback.
// No two of them share a folder that can be written.
import { randomBytes, randomInt } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Client } from 'pg';
import { parse } from 'yaml';
import { readSettings } from '../../settings/settings';
import { readBytes, requireFile, transfer, writeText } from '../../sparkutils/places/places';
import { locate } from '../../sparkutils/sources/files/locate';
import { Stack } from '../../stack/stack';
import { SPARK_OPTIONS } from '../../testing/test-stack';
import { isAll } from '../support/all';
import { dropAvro } from '../support/avro';
import { inBackground } from '../support/background';
import { cleanEnv, cliIn, ROOT, start } from '../support/cli';
import { onOwnDisk } from '../support/own-disk';
import { testPostgres } from '../support/postgres';
import { listeningAddresses, processesIn } from '../support/processes';
import { quietly } from '../support/python';
import { awsVariables, useAwsVariables, weed } from '../support/s3';
import { beforeRemoval, scratchFile, scratchFolder } from '../support/scratch';
import { eventually } from '../support/waiting';

const text = readFileSync(join(ROOT, 'docker-compose.yml'), 'utf8');
const { services } = parse(text, { merge: true });
const [project, exported] = [scratchFolder(), scratchFolder()];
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
  '--batch',
  '1',
];
const SUMMARY =
  'SELECT * FROM demo.user_activity_summary WHERE partition_date <= 20240104 ORDER BY partition_date, user_id';

const CONFIG = `
  import { decimal, files, int, pipeline, stagingFolder, string, table } from 'headrace';
  import { shipped } from '${ROOT}/dist/pipelines/index.js';

  const columns = { id: int(), shop: string(), total: decimal(9, 2) };
  const sales = table('sales', { columns });
  const gather = pipeline('gather', {}, (dag) => {
    const arrived = dag.waitForFile('wait', 's3://headrace/inbox/clean.csv');
    const sent = dag.read('read', files('s3://headrace/inbox', { columns }), { after: [arrived] });
    dag.writeFile('parquet', sent, 's3://headrace/out/sent');
    dag.writeFile('csv', dag.transform('sort', sent, (rows) => rows.sort('id')), 's3://headrace/out/sent.csv');

    const folder = stagingFolder('s3://headrace/staging/sales', sales);
    const captured = dag.capture('capture', { url: process.env.HEADRACE_RECORDS_URL, table: 'till' }, folder);
    const staged = dag.readStaging('staged', folder, { after: [captured] });
    dag.write('write', dag.transform('pick', staged, (rows) => rows.drop('staged_at')), sales, { mode: 'append' });
  });
  export default { pipelines: [...shipped, gather], spark: ${JSON.stringify(SPARK_OPTIONS)} };`;

if (isAll) {
  test('a backfill on the cluster, with one executor and one worker killed, equals the embedded result; files pass by S3', async () => {
    scratchFile('headrace.config.ts', CONFIG, project);
    const embedded = cliIn(project);
    const stack = new Stack(readSettings({ env: cleanEnv(), config: { spark: SPARK_OPTIONS }, cwd: project }), quietly);
    beforeRemoval(() => stack.down());
    const expected = await stack.using(['temporal', 'spark'], async () => {
      await embedded.ok('demo');
      for (const table of ['user_events', 'purchases', 'lookup_user']) {
        await embedded.ok(
          'sql',
          `INSERT OVERWRITE DIRECTORY '${exported}/${table}' USING parquet SELECT * FROM demo.${table}`,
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
        .replace(/0\.0\.0\.0|127\.0\.0\.1/g, own)
        .replace(/^postgres:.*/, postgres)
        .replace('temporal:7233', temporal)
        .replace(/\$\{(\w+):([?-])(.*?)\}/g, (_, name, kind, usual) =>
          kind === '?'
            ? secrets[name]
            : ({ HEADRACE_SPARK_CORES: '1', HEADRACE_SPARK_MEMORY: '1g' }[name as string] ?? usual),
        )
        .replace(/spark-(master|worker-\d|connect)|seaweedfs/g, (name) => addressOf(name))
        .replace('=/data', '=.')
        .replaceAll('$$', '$');
    const aws = awsVariables(`http://${addressOf('seaweedfs')}:8333`, 'headrace', secrets.S3_PASSWORD);
    const { AWS_EC2_METADATA_DISABLED, AWS_CONFIG_FILE, AWS_SHARED_CREDENTIALS_FILE } = aws;
    const environmentOf = (service: string, own = '') => ({
      ...Object.fromEntries(
        Object.entries<string>(services[service].environment).map(([name, value]) => [name, here(value, own)]),
      ),
      ...{ AWS_EC2_METADATA_DISABLED, AWS_CONFIG_FILE, AWS_SHARED_CREDENTIALS_FILE },
      HEADRACE_FAST_START: 'false',
      no_proxy: '*',
    });
    const launch = async (service: string, copy = 0) => {
      const own = addressOf(service, copy);
      const inPlace = (words: string[]) => words.map((word) => here(word, own));
      const env = environmentOf(service, own);
      const home = scratchFolder();
      scratchFile('headrace.config.ts', CONFIG, home);
      const entry = services[service].build ? [process.execPath, join(ROOT, 'bin/headrace.js')] : [await weed()];
      const command = onOwnDisk(home, [...entry, ...inPlace(services[service].command)]);
      const running = await inBackground(/Start|worker ready|Ctrl-C/, ...command, home, env);
      const [, program = '', ...args] = inPlace(services[service].healthcheck.test);
      await eventually(
        async () => running.child.exitCode !== null || (await start(program, args, project, env).ended).code === 0,
      );
      expect([running.child.exitCode, running.output.stderr]).toEqual([null, expect.anything()]);
      return { ...running, home };
    };

    // As the Dockerfile does.
    await cliIn(project, environmentOf('spark-master')).ok('install');
    await launch('seaweedfs');
    const master = await launch('spark-master');
    const sparks = await Promise.all(['spark-worker-1', 'spark-worker-2', 'spark-connect'].map((name) => launch(name)));
    const workers = await Promise.all(
      Array.from({ length: services.worker.deploy.replicas }, (_, copy) => launch('worker', copy)),
    );
    const cli = cliIn(project, { ...environmentOf('worker'), HEADRACE_HOME: scratchFolder() });
    for (const table of ['user_events', 'purchases', 'lookup_user']) {
      await cli.ok('load', table, join(exported, table), '--database', 'demo');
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
    useAwsVariables(aws);
    expect((await locate(['s3://headrace/warehouse/demo/user_activity_summary/data'])).found).not.toEqual([]);

    const unclean = Buffer.from('Sales\n\nid;shop;total\n2;Café;1.234,50\n', 'latin1');
    await transfer('link', await requireFile(scratchFile('a', unclean)), 's3://headrace/inbox/as saved 10:00.csv');
    await writeText('s3://headrace/inbox/clean.csv', 'id,shop,total\n1,north,9.99\n');
    const types = { id: 'int', shop: 'string', total: 'string' };
    const dropped = await dropAvro(scratchFolder(), types, [{ id: 3, shop: 'nifi', total: '3.00' }]);
    await transfer('link', await requireFile(dropped), 's3://headrace/staging/sales/dropped.avro');
    const source = new Client(postgres);
    await source.connect();
    await source.query("CREATE TABLE public.till AS SELECT 4 AS id, 'till'::text AS shop, 4.5::numeric(9, 2) AS total");
    await source.end();

    await cli.ok('run', 'gather', '--date', '2024-01-01');
    await cli.ok('load', 'sales', 's3://headrace/out/sent');
    const csv = await readBytes(await requireFile('s3://headrace/out/sent.csv'));
    expect(String(csv)).toBe('id,shop,total\n1,north,9.99\n2,Café,1234.50\n');
    expect(await cli.query("SELECT concat_ws(' ', *) AS sale FROM sales ORDER BY id")).toEqual(
      ['1 north 9.99', '2 Café 1234.50', '3 nifi 3.00', '4 till 4.50'].map((sale) => ({ sale })),
    );
    // Without the temp folder the same fails, so the disks really are apart.
    const blind = cliIn(project, { ...environmentOf('worker'), HEADRACE_TEMP_FOLDER: '' });
    const { stderr } = await blind.attempt('load', 'sales', scratchFile('b.csv', 'id,shop,total\n5,south,1\n'));
    expect(stderr).toMatch(/Spark cannot see .*b\.csv.* set HEADRACE_TEMP_FOLDER/);
    expect(await blind.ok('doctor')).toMatch(/advice +Spark +Spark cannot see/);

    await launch('dashboard');
    const page = (headers = {}) => fetch(`http://${addressOf('dashboard')}:8234/pipelines/user-activity`, { headers });
    expect((await page()).status).toBe(401);
    expect(await (await page({ authorization: `Bearer ${secrets.HEADRACE_DASHBOARD_TOKEN}` })).text()).toContain(
      '2024-01-04: done',
    );
  }, 900_000);
}
