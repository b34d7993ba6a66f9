// One address means the same to the worker and to Spark: what libpq's manual says.
import { once } from 'node:events';
import { chownSync, copyFileSync, mkdirSync, statSync, writeFileSync } from 'node:fs';
import { type AddressInfo, connect as connectTo, createServer } from 'node:net';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { testPlatform } from 'headrace/testing';
import { Records } from '../../../../records/records';
import { connect } from '../../../../sparkutils/sources/postgres/client';
import { PostgresTable } from '../../../../sparkutils/sources/postgres/table';
import { requirePostgresUrl } from '../../../../sparkutils/sources/postgres/url';
import { certificate, openssl } from '../../../support/certificates';
import { ROOT, start } from '../../../support/cli';
import { ask, testPostgres } from '../../../support/postgres';
import { beforeRemoval, scratchFolder } from '../../../support/scratch';
import { eventually } from '../../../support/waiting';

const HBA = `
  host all postgres all scram-sha-256
  host all guarded all scram-sha-256
  hostssl all secure all trust
  hostnossl all plain all trust
  hostssl all certified all cert
  host all secure,plain,certified all reject
  host all all all trust`;

const LOGIN = process.env.USER ?? userInfo().username;
const WHO = `
  SELECT ssl, current_user::text AS "user", current_schema::text AS schema FROM pg_stat_ssl WHERE pid = pg_backend_pid()`;

const places = { FILES: '', PORT: '', IPV6: '', NO_TLS: '' };
const filled = (text: string) => text.replace(/\b(FILES|PORT|IPV6|NO_TLS)\b/g, (name) => places[name as 'PORT']);

function makeCertificates(): string {
  const folder = scratchFolder();
  const signer = certificate(folder, 'ours');
  certificate(folder, 'stranger');
  certificate(folder, 'server', { signer, hosts: 'DNS:localhost,IP:::1' });
  for (const name of ['rsa', 'ec']) {
    const { key } = certificate(folder, name, { signer, subject: 'certified', isRsa: name === 'rsa' });
    openssl(folder, 'pkcs8', '-topk8', '-nocrypt', '-in', key, '-outform', 'DER', '-out', `${name}.pk8`);
  }
  openssl(folder, 'rsa', '-traditional', '-in', 'rsa.key', '-out', 'pkcs1.key');
  return folder;
}

beforeAll(async () => {
  const [url, bare] = await Promise.all([testPostgres(), testPostgres()]);
  const { port } = new URL(url);
  const relay = createServer((client) => {
    const server = connectTo(Number(port), '127.0.0.1');
    for (const end of [client, server]) end.on('error', () => undefined);
    client.pipe(server).pipe(client);
  });
  await once(relay.listen(0, '::1'), 'listening');
  beforeRemoval(() => relay.close());
  Object.assign(places, {
    FILES: makeCertificates(),
    PORT: port,
    IPV6: (relay.address() as AddressInfo).port,
    NO_TLS: bare,
  });

  const [{ data_directory: data }] = await ask(url, 'SHOW data_directory');
  for (const name of ['server.crt', 'server.key', 'ours.crt']) {
    copyFileSync(join(places.FILES, name), join(data, name));
    chownSync(join(data, name), statSync(data).uid, statSync(data).gid);
  }
  writeFileSync(join(data, 'pg_hba.conf'), HBA);
  writeFileSync(join(data, 'postgresql.auto.conf'), "ssl = on\nssl_ca_file = 'ours.crt'\n");
  for (const user of new Set(['anyone', 'guarded', 'secure', 'plain', 'certified', LOGIN])) {
    if (user !== 'postgres') await ask(url, `CREATE ROLE "${user}" LOGIN SUPERUSER PASSWORD 'a secret'`);
  }
  await ask(url, 'CREATE SCHEMA other');
  await ask(url, 'CREATE DATABASE "a+b c"');
  await ask(url, 'SELECT pg_reload_conf()');
  await eventually(async () => (await ask(url, 'SHOW ssl'))[0].ssl === 'on');
});

const before = { ...process.env };
afterEach(() => (process.env = { ...before }));

/** Takes `NAME=value ... URL`, as a shell would. */
function given(line: string): string {
  const words = filled(line).split(/ (?=PG|postgres:)/);
  for (const word of words.slice(0, -1)) process.env[word.split('=')[0]!] = word.slice(word.indexOf('=') + 1);
  return words.at(-1)!;
}

async function inWorker(url: string): Promise<unknown> {
  const client = await connect(requirePostgresUrl(url));
  return (await client.query(WHO).finally(() => client.end())).rows[0];
}

async function inSpark(url: string): Promise<unknown> {
  const table = new PostgresTable(testPlatform().engine, requirePostgresUrl(url), 'any');
  const { engine, scan } = table.query(WHO);
  const rows = await engine.rows(scan()).catch((error: unknown) => Promise.reject(table.explain(error) as Error));
  return rows[0];
}

const at = (user: string, options = '', host = 'localhost') => `postgres://${user}@${host}:PORT/postgres${options}`;
const OURS = 'sslrootcert=FILES/ours.crt';
const STRANGER = 'sslrootcert=FILES/stranger.crt';
const [ENCRYPTED, PLAIN] = [{ ssl: true }, { ssl: false }];

test.each<[string, object]>([
  [at('anyone'), ENCRYPTED],
  [at('plain'), PLAIN],
  ['NO_TLS', PLAIN],
  [at('anyone', '?sslmode=disable'), PLAIN],
  [at('anyone', '?sslmode=allow'), PLAIN],
  [at('secure', '?sslmode=allow'), ENCRYPTED],
  [at('anyone', '?sslmode=prefer'), ENCRYPTED],
  ['NO_TLS?sslmode=prefer', PLAIN],
  [at('anyone', '?sslmode=require'), ENCRYPTED],
  [at('anyone', `?sslmode=require&${OURS}`, '127.0.0.1'), ENCRYPTED],
  [at('anyone', `?sslmode=verify-ca&${OURS}`, '127.0.0.1'), ENCRYPTED],
  [at('anyone', `?sslmode=verify-full&${OURS}`), ENCRYPTED],
  [`postgres://anyone@[::1]:IPV6/postgres?sslmode=verify-full&${OURS}`, ENCRYPTED],
  [at('certified', '?sslcert=FILES/rsa.crt&sslkey=FILES/rsa.key'), { user: 'certified' }],
  [at('certified', '?sslcert=FILES/rsa.crt&sslkey=FILES/rsa.pk8'), { user: 'certified' }],
  [at('certified', '?sslcert=FILES/ec.crt&sslkey=FILES/ec.key'), { user: 'certified' }],
  [at('certified', '?sslcert=FILES/ec.crt&sslkey=FILES/ec.pk8'), { user: 'certified' }],
  [at('anyone', '?currentSchema=missing,other'), { schema: 'other' }],
  ['postgres://anyone@localhost:PORT/a+b%20c', { schema: 'public' }],
  ['postgres://localhost:PORT/postgres', { user: LOGIN }],
  ['PGUSER=guarded PGPASSWORD=a secret PGPORT=PORT postgres://localhost/postgres', { user: 'guarded' }],
  [`PGSSLMODE=disable ${at('anyone')}`, PLAIN],
  [`PGUSER=plain PGPORT=none PGSSLMODE=disable ${at('anyone', '?sslmode=require')}`, { ssl: true, user: 'anyone' }],
  [`PGSSLCERT=FILES/ec.crt PGSSLKEY=FILES/ec.key ${at('certified')}`, { user: 'certified' }],
  [`PGOPTIONS=-c role=plain ${at('anyone')}`, { user: 'plain' }],
])('%s gives both %j', async (line, expected) => {
  const url = given(line);
  const worker = await inWorker(url);
  expect(worker).toMatchObject(expected);
  expect(await inSpark(url)).toEqual(worker);
});

const UNTRUSTED = /unable to verify|self.signed|PKIX/;

test.each<[string, RegExp]>([
  [at('secure', '?sslmode=disable'), /pg_hba.conf rejects/],
  [at('plain', '?sslmode=require'), /pg_hba.conf rejects/],
  ['NO_TLS?sslmode=require', /does not support SSL/],
  [at('guarded:mistaken'), /password authentication failed/],
  [at('anyone', `?sslmode=require&${STRANGER}`), UNTRUSTED],
  [at('anyone', `?sslmode=verify-ca&${STRANGER}`), UNTRUSTED],
  [at('anyone', `?sslmode=verify-full&${OURS}`, '127.0.0.1'), /does not match|could not be verified/],
  [at('anyone', '?sslmode=verify-full&sslrootcert=FILES/missing.crt'), /missing.crt/],
  [at('anyone', '?sslrootcert=system'), UNTRUSTED],
  [at('anyone', '?sslmode=require&sslrootcert=system'), /Use verify-full/],
  [at('certified', '?sslmode=require'), /requires a valid client certificate/],
  [`PGSSLMODE=verify-ca PGSSLROOTCERT=FILES/stranger.crt ${at('anyone')}`, UNTRUSTED],
  [`PGSSLMODE=requier ${at('anyone')}`, /^PGSSLMODE must be one of/],
])('%s is refused by both, and not tried again', async (line, reason) => {
  const url = given(line);
  await expect(inWorker(url)).rejects.toThrow(reason);
  await expect(inSpark(url)).rejects.toMatchObject({ name: 'DataError', message: expect.stringMatching(reason) });
});

test('a key that Spark cannot read is refused with the command that converts it', async () => {
  const url = given(at('certified', '?sslcert=FILES/rsa.crt&sslkey=FILES/pkcs1.key'));
  await expect(inSpark(url)).rejects.toThrow(/openssl pkcs8 -topk8 -nocrypt -in \S+pkcs1.key/);
});

describe('the records', () => {
  test.each([
    at('secure'),
    at('plain'),
    at('secure', '?sslmode=require'),
    // The rest are as node-postgres reads them, and as a release took them.
    at('secure', '?sslmode=no-verify'),
    at('secure', `?ssl=true&${OURS}&application_name=mine`),
    at('certified', `?sslmode=require&${OURS}&sslcert=FILES/rsa.crt&sslkey=FILES/pkcs1.key`),
    'postgres://anyone@elsewhere/postgres?host=localhost&port=PORT',
    'PGDATABASE=postgres postgres://anyone@localhost:PORT',
    `PGSSLMODE=no-verify ${at('secure')}`,
  ])('open at %s', async (line) => {
    const records = await Records.open(given(line));
    await expect(records.ping().finally(() => records.close())).resolves.toBeUndefined();
  });

  test.each([
    { system: 'ours', own: undefined, opens: true },
    { system: 'ours', own: 'stranger', opens: true },
    { system: 'stranger', own: 'ours', opens: true },
    { system: 'stranger', own: undefined, opens: false },
  ])(
    "with no sslrootcert, verify-full trusts root.crt and the system's authorities: %j",
    async ({ system, own, opens }) => {
      const HOME = scratchFolder();
      mkdirSync(join(HOME, '.postgresql'));
      if (own) copyFileSync(join(places.FILES, `${own}.crt`), join(HOME, '.postgresql/root.crt'));
      // Node reads these variables only as it starts.
      const open = "require('./dist/records/records').Records.open(process.argv[1]).then((records) => records.close())";
      const { ended } = start(process.execPath, ['-e', open, given(at('secure', '?sslmode=verify-full'))], ROOT, {
        HOME,
        NODE_EXTRA_CA_CERTS: join(places.FILES, `${system}.crt`),
      });
      expect((await ended).stderr).toMatch(opens ? /^$/ : UNTRUSTED);
    },
  );
});
