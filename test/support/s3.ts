// SeaweedFS, a real S3 server, as conda-forge builds it.
import { randomInt } from 'node:crypto';
import { join } from 'node:path';
import { s3Client } from '../../sparkutils/places/s3/client';
import { installConda } from '../../stack/install/conda';
import { start } from './cli';
import { quietly, testSettings } from './python';
import { beforeRemoval, scratchFile, scratchFolder } from './scratch';
import { eventually } from './waiting';

export const SEAWEEDFS = '4.18';

const PIN = {
  title: 'SeaweedFS',
  name: 'seaweedfs',
  version: SEAWEEDFS,
  megabytes: 77,
  packages: {
    'linux-x64': { 'seaweedfs=4.18=hfc2019e_0': '9267bfd6eaa3b3c0fd8278f28cca98b8f63c8593b1ab02b309aad26043445288' },
  },
};

export const weed = async () => join(await installConda(testSettings().cache, PIN, quietly), 'bin/weed');

/** The variables for one user of a server, with nothing that could lead a client to a real account. */
export const awsVariables = (endpoint: string, key = 'test', secret = key) => ({
  AWS_ENDPOINT_URL: endpoint,
  AWS_ACCESS_KEY_ID: key,
  AWS_SECRET_ACCESS_KEY: secret,
  AWS_REGION: 'us-east-1',
  AWS_EC2_METADATA_DISABLED: 'true',
  AWS_CONFIG_FILE: '/dev/null',
  AWS_SHARED_CREDENTIALS_FILE: '/dev/null',
});

/** In place of all of AWS's that this process has. */
export function useAwsVariables(variables: NodeJS.ProcessEnv): void {
  for (const name of Object.keys(process.env)) if (name.startsWith('AWS_')) Reflect.deleteProperty(process.env, name);
  Object.assign(process.env, variables);
}

/** Each one's name is also its key and its secret. */
const USERS = {
  test: ['Admin', 'Read', 'List', 'Write'],
  reader: ['Read', 'List'],
  worker: ['Read', 'List', 'Write:temp'],
  stranger: ['Read:other'],
};

const PORTS = ['s3', 'master', 'volume', 'filer'].flatMap((part) => [`${part}.port`, `${part}.port.grpc`]);

/** A server with these buckets, which lasts until the test file ends. This process then uses it, and may do anything. */
export async function testS3(...buckets: string[]) {
  // On an address of its own, so that the ports are free.
  const [host, folder] = [`127.${randomInt(1, 255)}.${randomInt(1, 255)}.1`, scratchFolder()];
  // Its parts also talk through sockets in /tmp that are named by their ports, so two servers must not share those.
  const first = 20_000 + (process.pid % 1000) * PORTS.length;
  const identities = Object.entries(USERS).map(([name, actions]) => ({
    name,
    actions,
    credentials: [{ accessKey: name, secretKey: name }],
  }));
  const flags = {
    dir: folder,
    ip: host,
    'master.telemetry': false,
    'master.volumeSizeLimitMB': 1024,
    'volume.max': 100,
    'volume.minFreeSpace': 0,
    ...Object.fromEntries(PORTS.map((flag, place) => [flag, first + place])),
    'filer.localSocket': join(folder, 'filer.sock'),
    s3: true,
    's3.config': scratchFile('users.json', JSON.stringify({ identities })),
    's3.localSocket': join(folder, 's3.sock'),
    's3.port.iceberg': 0,
  };
  const args = ['server', ...Object.entries(flags).map(([name, value]) => `-${name}=${value}`)];
  const { child, output, ended } = start(await weed(), args, folder, { WEED_MASTER_VOLUME_GROWTH_COPY_1: '1' });
  beforeRemoval(() => child.kill('SIGKILL') && ended);

  const endpoint = `http://${host}:${first}`;
  await eventually(async () => {
    if (child.exitCode !== null) throw new Error(`SeaweedFS has ended:\n${output.stderr.slice(-3000)}`);
    return (await fetch(`${endpoint}/healthz`).catch(() => undefined))?.ok;
  });
  useAwsVariables(awsVariables(endpoint));
  const client = await s3Client();
  for (const Bucket of buckets) await client.createBucket({ Bucket });
  return { endpoint, client };
}
