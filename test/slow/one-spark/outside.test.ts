// An outside Spark and an outside Temporal, each behind TLS and a secret.
import { once } from 'node:events';
import { cpSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { join } from 'node:path';
import { testPlatform } from 'headrace/testing';
import { choosePort } from '../../../stack/ports';
import { testStack } from '../../../testing/test-stack';
import { cliIn, ROOT } from '../../support/cli';
import { certificates, startGateway } from '../../support/gateway';
import { newNamespace } from '../../support/namespace';
import { scratchFolder } from '../../support/scratch';

const folder = scratchFolder();
const [ours, strangers] = [certificates(), certificates()];
const [token, apiKey, header] = ['spark-secret-1', 'temporal-secret-2', 'header-secret-3'];
const showsSecret = (text: string) => [token, apiKey, header].some((secret) => text.includes(secret));
const runDay = ['run', 'daily-revenue', '--date', '2024-01-01'];
let env: Record<string, string>;

beforeAll(async () => {
  cpSync(join(ROOT, 'template'), folder, { recursive: true });
  const [, upstream = '', own] = /^sc:\/\/(.*)\/;token=(.*)$/.exec(testStack().spark)!;
  const { server, authority, client } = ours;
  const spark = await startGateway({
    upstream,
    server,
    demands: { authorization: `Bearer ${token}`, 'x-cluster-id': header },
    adds: { authorization: `Bearer ${own}` },
  });
  const temporal = await startGateway({
    upstream: testStack().temporal,
    server,
    clientsOf: authority,
    demands: { authorization: `Bearer ${apiKey}` },
  });
  env = {
    HEADRACE_DATABASE: testPlatform().database,
    SPARK_REMOTE: `sc://localhost:${spark}/;use_ssl=true;token=${token};x-cluster-id=${header}`,
    GRPC_DEFAULT_SSL_ROOTS_FILE_PATH: authority.cert,
    TEMPORAL_ADDRESS: `localhost:${temporal}`,
    TEMPORAL_NAMESPACE: await newNamespace(),
    TEMPORAL_API_KEY: apiKey,
    TEMPORAL_TLS_SERVER_CA_CERT_PATH: authority.cert,
    TEMPORAL_TLS_CLIENT_CERT_PATH: client.cert,
    TEMPORAL_TLS_CLIENT_KEY_PATH: client.key,
  };
});

test('a pipeline runs through both, and no secret is in any output, log or history', async () => {
  const cli = cliIn(folder, { ...env, HEADRACE_LOG_LEVEL: 'debug' });
  await cli.ok('load', 'orders', 'data/orders.csv');
  const { id, steps } = JSON.parse(await cli.ok(...runDay, '--json'));
  expect(steps.at(-1).written.rows).toBe(2);

  const doctor = await cli.ok('doctor');
  expect(doctor).toMatch(/ok +Temporal .*TLS, a client certificate, an API key[^]*ok +Spark .*iceberg, with 2 tables/);
  expect(doctor).toMatch(/advice +Spark +It shuffles into 2 partitions/);
  const history = await cli.ok('temporal', 'workflow', 'show', '--workflow-id', id, '--output', 'json');
  const payloads = [...history.matchAll(/"data": "(.*)"/g)].map(([, data]) => Buffer.from(data!, 'base64').toString());
  expect(payloads.join()).toContain('daily-revenue');
  const files = readdirSync(folder, { recursive: true, encoding: 'utf8' })
    .map((name) => join(folder, name))
    .filter((path) => statSync(path).isFile());
  const texts = [
    doctor,
    history,
    ...payloads,
    await cli.ok('status'),
    await cli.ok('status', '--json'),
    ...files.map((path) => readFileSync(path, 'latin1')),
  ];
  expect(texts.filter(showsSecret)).toEqual([]);
});

const spark = (from: string | RegExp, to: string) => ({ SPARK_REMOTE: env.SPARK_REMOTE!.replace(from, to) });

test.each([
  ['a wrong token', () => spark(token, `${token}x`), /^Spark at localhost:\d+ refused the token/],
  [
    'an unknown authority',
    () => ({ GRPC_DEFAULT_SSL_ROOTS_FILE_PATH: strangers.authority.cert }),
    /^Spark .* not trusted/,
  ],
  ['another name', () => spark('localhost', '127.0.0.1'), /^Spark .* certificate for another name/],
  [
    'TLS where there is none',
    () => ({ SPARK_REMOTE: `${testStack().spark};use_ssl=true` }),
    /^Spark .* does not speak TLS/,
  ],
  ['a closed port', async () => spark(/:\d+/, `:${await choosePort(0)}`), /^Spark does not answer at localhost/],
  ['another server', () => ({ SPARK_REMOTE: `sc://${testStack().temporal}` }), /is not Spark Connect/],
  ['a wrong API key', () => ({ TEMPORAL_API_KEY: `${apiKey}x` }), /^Temporal .* refused the credentials/],
  ['a wrong namespace', () => ({ TEMPORAL_NAMESPACE: 'nowhere' }), /^Temporal .* has no namespace "nowhere"/],
  [
    "Temporal's unknown authority",
    () => ({ TEMPORAL_TLS_SERVER_CA_CERT_PATH: strangers.authority.cert }),
    /^Temporal .* not trusted/,
  ],
  [
    "a stranger's client certificate",
    () => ({
      TEMPORAL_TLS_CLIENT_CERT_PATH: strangers.client.cert,
      TEMPORAL_TLS_CLIENT_KEY_PATH: strangers.client.key,
    }),
    /^Temporal .*client('s)? certificate/,
  ],
])('%s is named before any run starts', async (_, mistake, message) => {
  const { code, stderr } = await cliIn(folder, { ...env, ...(await mistake()) }).attempt(...runDay, '--verbose');
  const said = stderr.slice(stderr.search(/^\w*Error: /m)).replace(/^\w*Error: /, '');
  expect({ code, said }).toEqual({ code: 1, said: expect.stringMatching(message) });
  expect(showsSecret(stderr) || stderr.includes('Running')).toBe(false);
});

test('doctor names each part that is wrong, also a server that takes the connection and says nothing', async () => {
  const mute = createServer((socket) => socket.on('error', () => undefined).resume());
  await once(mute.listen(0, '127.0.0.1'), 'listening');
  const wrong = {
    ...spark(/:\d+/, `:${(mute.address() as AddressInfo).port}`),
    HEADRACE_RECORDS_URL: `postgres://u:${token}@127.0.0.1:${await choosePort(0)}/db`,
  };
  const [silent, unrecorded] = await Promise.all(
    Object.entries(wrong).map(([name, value]) => cliIn(folder, { ...env, [name]: value }).attempt('doctor')),
  );
  mute.close();
  expect(silent).toMatchObject({
    code: 1,
    stdout: expect.stringMatching(/ok +Records[^]*failed +Spark .*no connection was made/),
  });
  expect(unrecorded).toMatchObject({ code: 1, stdout: expect.stringMatching(/failed +Records .*ECONNREFUSED/) });
  expect(showsSecret(unrecorded!.stdout)).toBe(false);
});
