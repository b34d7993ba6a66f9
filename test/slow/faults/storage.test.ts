// The warehouse is a small file system of its own, in a mount namespace that only this stack is in.
import { mkdirSync, readFileSync, rmSync, statfsSync, writeFileSync } from 'node:fs';
import { randomBytes } from 'node:crypto';
import { join } from 'node:path';
import { SparkPlatform, writeToFile } from 'headrace';
import { SPARK_OPTIONS } from '../../../testing/test-stack';
import { cliIn, ROOT, start } from '../../support/cli';
import { beforeRemoval, scratchFile, scratchFolder } from '../../support/scratch';

const folder = scratchFolder();
const warehouse = join(folder, 'warehouse');
const env = { SPARK_WAREHOUSE: warehouse };
const cli = cliIn(folder, env);
beforeRemoval(() => cli.ok('down'));

let spark: number;
const succeed = async (program: string, ...args: string[]) =>
  expect(await start(program, args, folder, env).ended).toMatchObject({
    code: 0,
    stderr: expect.not.stringContaining('mount:'),
  });
const remount = (option: string) =>
  succeed(
    'nsenter',
    '--target',
    String(spark),
    '--user',
    '--mount',
    '--preserve-credentials',
    'mount',
    '-o',
    `remount,${option}`,
    warehouse,
  );

const events = (count: number) =>
  scratchFile(
    'events.csv',
    [
      'event_id,user_id,event_type,event_timestamp',
      ...Array.from({ length: count }, (_, n) => `e${n},${randomBytes(16).toString('hex')},click,2024-01-01T10:00:00Z`),
    ].join('\n'),
  );
const run = () => cli.attempt('run', 'user-activity', '--date', '2024-01-01');
const users = async () => (await cli.query('SELECT count(DISTINCT user_id) AS n FROM user_activity_summary'))[0].n;

beforeAll(async () => {
  mkdirSync(warehouse);
  scratchFile('headrace.config.ts', `export default ${JSON.stringify({ spark: SPARK_OPTIONS })};`, folder);
  const script = 'mount -t tmpfs -o size=16m tmpfs "$SPARK_WAREHOUSE" && exec "$0" "$1" up --detach';
  await succeed(
    'unshare',
    '--map-root-user',
    '--mount',
    'sh',
    '-c',
    script,
    process.execPath,
    join(ROOT, 'bin/headrace.js'),
  );
  spark = (await cli.status()).pids.spark;

  await cli.ok('load', 'user_events', events(3));
  await cli.ok('load', 'purchases', scratchFile('p.csv', 'transaction_id,purchase_timestamp\n'));
  await cli.ok('load', 'lookup_user', scratchFile('u.csv', 'user_id\n'));
  await run();
  await cli.ok('load', 'user_events', events(20_000));
});

// First, since the write that fills the disk may leave a file open, and then it cannot be made read-only.
test('a read-only warehouse is named, and the old rows are whole', async () => {
  await remount('ro');
  const failures = [await run(), await cli.attempt('load', 'user_events', events(1))];
  await remount('rw');

  const named = expect.stringMatching(/Spark cannot use its storage: it is read-only.*warehouse.*\n$/);
  expect(failures).toMatchObject([1, 2].map(() => ({ code: 1, stderr: named })));
  expect(await users()).toBe(3);
});

test('so is a full disk, and once there is room the run goes through', async () => {
  const filler = `/proc/${spark}/root${warehouse}/filler`;
  const { bavail, bsize } = statfsSync(join(filler, '..'));
  // Room for the write to begin.
  writeFileSync(filler, Buffer.alloc(bavail * bsize - 50_000));
  const named = expect.stringMatching(/step write: Spark cannot use its storage: its disk is full.*\n$/);
  expect(await run()).toMatchObject({ code: 1, stderr: named });
  expect(await users()).toBe(3);

  rmSync(filler);
  expect([(await run()).code, await users()]).toEqual([0, 20_003]);
});

// What this process puts in that folder, Spark does not see: just as if it were on another machine.
test('a local path that Spark cannot see is refused with the reason, and CSV is written all the same', async () => {
  const token = readFileSync(join(folder, '.headrace/spark-token'), 'utf8');
  const platform = SparkPlatform.connect(`${(await cli.status()).spark}/;token=${token}`);
  const rows = await platform.sql('SELECT 1 AS n');
  await expect(writeToFile(rows, join(warehouse, 'out'))).rejects.toThrow('A Spark on another machine');
  await writeToFile(rows, join(warehouse, 'out.csv')).finally(() => platform.close());
  expect(readFileSync(join(warehouse, 'out.csv'), 'utf8')).toBe('n\n1\n');

  // Nor may it see a working copy of the file.
  const blind = cliIn(folder, { ...env, TMPDIR: warehouse });
  const { stderr } = await blind.attempt('load', 'lookup_user', scratchFile('users.csv', 'user_id\nu1\n', warehouse));
  expect(stderr).toMatch(/Spark cannot see .*users\.csv\. A Spark on another machine/);
});
