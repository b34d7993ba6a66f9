// Files on a real S3 server, through a Spark whose temp folder is on disk, and through one whose temp folder is on S3.
import { randomBytes } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import {
  files,
  fn,
  int,
  pipeline,
  quarantined,
  readTableAsDataset,
  type SparkPlatform,
  stagingFolder,
  string,
  table,
  timestamp,
  writeText,
  writeToFile,
} from 'headrace';
import { runPipeline, testPlatform } from 'headrace/testing';
import { Client } from 'pg';
import { eventColumns } from '../../../pipelines/user-metrics/columns';
import { inBatches } from '../../../sparkutils/places/batches';
import { readBytes, requireFile, transfer } from '../../../sparkutils/places/places';
import { s3Client } from '../../../sparkutils/places/s3/client';
import { s3 } from '../../../sparkutils/places/s3/place';
import { sha256Of } from '../../../sparkutils/sources/files/bytes';
import { locate } from '../../../sparkutils/sources/files/locate';
import { s3FileOptions } from '../../../stack/s3-files';
import { loadFiles } from '../../../steps/load/load';
import { testRecords } from '../../../testing/connections';
import { isAll } from '../../support/all';
import { dropAvro } from '../../support/avro';
import { EVENTS, FORMS } from '../../support/forms';
import { testPostgres } from '../../support/postgres';
import { readFiles } from '../../support/read-files';
import { awsVariables, testS3, useAwsVariables } from '../../support/s3';
import { scratchFile, scratchFolder } from '../../support/scratch';

let server: Awaited<ReturnType<typeof testS3>>;

beforeAll(async () => {
  server = await testS3('data', 'temp');
});
afterEach(() => as('test'));

const as = (user: string, secret = user) => useAwsVariables(awsVariables(server.endpoint, user, secret));
const textAt = async (path: string) => String(await readBytes(await requireFile(path)));
const NEVER = new AbortController().signal;
const ids = table('ids', { columns: { id: int() } });

/** A new folder with these files in it. */
async function folderWith(contents: Record<string, string | Uint8Array> = {}): Promise<string> {
  const prefix = randomBytes(4).toString('hex');
  await inBatches(Object.entries(contents), ([name, content]) =>
    server.client.putObject({ Bucket: 'data', Key: `${prefix}/${name}`, Body: Buffer.from(content) }),
  );
  return `s3://data/${prefix}`;
}

async function namesIn(folder: string): Promise<string[]> {
  const [, Bucket, Prefix = ''] = /^s3:\/\/(\w+)\/(.*)/.exec(`${folder}/`)!;
  const { Contents = [] } = await server.client.listObjectsV2({ Bucket, Prefix });
  return Contents.map(({ Key }) => Key!.slice(Prefix.length)).filter((name) => !/(^|\/)$/.test(name));
}

/** One Spark serves all tests, so what a server would be started with is set for the session. */
function sparkWith(tempFolder: string, user = 'test'): SparkPlatform {
  const options = Object.entries(s3FileOptions({ tempFolder })).map(([key, value]) => [
    key.replace('spark.hadoop.', ''),
    value,
  ]);
  const conf = {
    ...Object.fromEntries(options),
    // Hadoop would keep the first user's client for a bucket.
    'fs.s3a.impl.disable.cache': String(user !== 'test'),
    'fs.s3a.aws.credentials.provider': 'org.apache.hadoop.fs.s3a.SimpleAWSCredentialsProvider',
    'fs.s3a.access.key': user,
    'fs.s3a.secret.key': user,
  };
  return testPlatform().with({ tempFolder, conf });
}

async function load(platform: SparkPlatform, ...paths: string[]) {
  const request = { table: ids, files: (await locate(paths)).found };
  return loadFiles(request, { platform, records: await testRecords(platform) }, NEVER);
}

/** The keys that this process downloads while `work` runs. */
async function downloadsOf(work: () => Promise<unknown>): Promise<string[]> {
  const keys = new Set<string>();
  const { middlewareStack } = await s3Client();
  middlewareStack.add(
    (next, { commandName }) =>
      (args) => {
        if (commandName === 'GetObjectCommand') keys.add((args.input as { Key: string }).Key.replace(/.*\//, ''));
        return next(args);
      },
    { name: 'watch' },
  );
  await work().finally(() => middlewareStack.remove('watch'));
  return [...keys];
}

describe('finding files', () => {
  test('a folder and a pattern stand for the same files as on disk', async () => {
    const names = [
      'a.csv',
      'b.tsv',
      'notes.pdf',
      '_SUCCESS',
      '.c.csv',
      '_tmp/d.csv',
      'day=2024%3A01/e.csv',
      'x [1]/f.csv',
    ];
    const folder = await folderWith(Object.fromEntries(names.map((name) => [name, 'id\n'])));
    await server.client.putObject({ Bucket: 'data', Key: `${folder.slice(10)}-other/g.csv`, Body: 'id\n' });
    await server.client.putObject({ Bucket: 'data', Key: `${folder.slice(10)}/empty/`, Body: Buffer.alloc(0) });
    const found = async (path: string) =>
      (await locate([folder + path])).found.map(({ name }) => name.slice(folder.length + 1));

    expect(await found('/')).toEqual(['a.csv', 'b.tsv', 'day=2024%3A01/e.csv', 'x [1]/f.csv']);
    expect(await locate([folder])).toMatchObject({
      found: [{}, {}, { inPath: { day: '2024:01' } }, {}],
      ignored: [`${folder}/notes.pdf`],
    });
    expect(await found('/*.{csv,tsv}')).toEqual(['a.csv', 'b.tsv']);
    expect(await found('/day=*/*.csv')).toEqual(['day=2024%3A01/e.csv']);
    expect(await found('/x [1]/*.csv')).toEqual(['x [1]/f.csv']);
    expect(await found('/**/[ef].csv')).toEqual(['day=2024%3A01/e.csv', 'x [1]/f.csv']);
    await expect(found('/none/*.csv')).rejects.toThrow(`No file matches ${folder}/none/*.csv.`);
    await expect(found('/a')).rejects.toThrow(`There is no file ${folder}/a.`);
  });

  test('a listing goes on past its first page, and too many files are refused', async () => {
    const names = Array.from({ length: 1001 }, (_, n) => `${String(n).padStart(4, '0')}.csv`);
    const folder = await folderWith(Object.fromEntries([...names, 'z.json'].map((name) => [name, ''])));
    expect((await locate([`${folder}/*.json`])).found).toMatchObject([{ name: `${folder}/z.json` }]);
    await expect(locate([folder])).rejects.toThrow('Up to 1,000 files');
  });

  test('a file that is replaced after it was found is neither read nor linked', async () => {
    const folder = await folderWith({ 'a.csv': 'id\n1\n' });
    const file = await requireFile(`${folder}/a.csv`);
    await writeText(file.path, 'id\n2\n');
    await expect(readBytes(file)).rejects.toThrow('the file has changed while it was being read');
    await expect(transfer('link', file, `${folder}/b.csv`)).rejects.toThrow('the file has changed');
  });
});

describe('a refusal', () => {
  const waitFor = (path: string) =>
    runPipeline(pipeline('wait', {}, (dag) => void dag.waitForFile('wait', path, { timeout: '1 minute' })));

  test.each([
    [
      'no such bucket',
      's3://missing/a.csv',
      ['test'],
      /Cannot list s3:\/\/missing\/a\.csv: S3 at http.* has no such bucket\./,
    ],
    ['no permission', 's3://data/a.csv', ['stranger'], /s3:\/\/data\/a\.csv: no permission\./],
    [
      'a wrong secret',
      's3://data/a.csv',
      ['reader', 'hunter2'],
      /does not accept the credentials \(SignatureDoesNotMatch\)/,
    ],
    ['keys in the path', 's3://reader:hunter2@data/a.csv', ['test'], /must look like s3:\/\/bucket\/key/],
  ])('for %s is not taken for a file that is yet to come', async (_, path, [user, secret], message) => {
    as(user!, secret);
    const error = await waitFor(path).catch((failure: unknown) => failure as Error);
    expect(error).toMatchObject({ message: expect.stringMatching(message) });
    expect((error as Error).message).not.toMatch(/reader|hunter2/);
  });

  test('that may pass says so, and is no mistake in the data', async () => {
    const failure = () => locate(['s3://data/a.csv']).catch((error: unknown) => error);
    useAwsVariables(awsVariables(server.endpoint.replace(/\d+$/, '1')));
    expect(await failure()).toMatchObject({ name: 'Error', message: expect.stringContaining(':1 is unreachable') });
  });

  test('is not what a sensor gets for a file that is there', async () => {
    const path = `${await folderWith({ 'a b.csv': '' })}/a b.csv`;
    as('reader');
    expect(await s3.stat(`${path}v`)).toBeUndefined();
    expect((await waitFor(path)).result.steps).toMatchObject([{ value: path }]);
  });

  test("of Spark's names the path", async () => {
    const path = `${await folderWith({ 'a.csv': 'id\n1\n' })}/a.csv`;
    await expect(readFiles(path, ids.columns, {}, sparkWith('s3://temp', 'stranger'))).rejects.toThrow(
      'Spark has no permission for s3://',
    );
  });
});

test('a large file goes in parts, and outlasts a write that fails half way', async () => {
  const [folder, block] = [await folderWith(), randomBytes(2 ** 20 + 1)];
  const blocks = Array<Buffer>(isAll ? 70 : 17).fill(block);
  const local = await requireFile(scratchFile('large', Buffer.concat(blocks)));
  await transfer('link', local, `${folder}/a`);
  await transfer('link', await requireFile(`${folder}/a`), `${folder}/b`);

  function* failing() {
    yield* blocks.slice(0, 17);
    throw new Error('half way');
  }
  await expect(s3.write(`${folder}/b`, failing())).rejects.toThrow('half way');
  expect(await sha256Of(await requireFile(`${folder}/b`))).toBe(await sha256Of(local));
  expect((await server.client.listMultipartUploads({ Bucket: 'data' })).Uploads ?? []).toEqual([]);
});

describe.each(['disk', 'S3'])('with the temp folder on %s', (where) => {
  let platform: SparkPlatform;
  let temp: string;
  // Through Hadoop's client these take long.
  const longTest = isAll || where === 'disk' ? test : () => undefined;

  beforeEach(() => {
    temp = where === 'S3' ? `s3://temp/${randomBytes(4).toString('hex')}` : scratchFolder();
    platform = sparkWith(temp);
  });
  afterEach(async () => expect(where === 'S3' ? await namesIn(temp) : readdirSync(temp)).toEqual([]));

  test.each(FORMS.filter(([form]) => isAll || /^(a clean file|Windows-1252)$|^gzip$/.test(form)))(
    '%s is read from a bucket that cannot be written',
    async (...[, content, name = 'data.csv', options]) => {
      const folder = await folderWith({ [name]: content });
      as('worker');
      const [events, { found }] = [table('events', { columns: eventColumns }), await locate([`${folder}/${name}`])];
      await loadFiles(
        { table: events, files: found, options },
        { platform, records: await testRecords(platform) },
        NEVER,
      );
      await expect(readTableAsDataset(platform, events)).toHaveRows(EVENTS);
    },
  );

  longTest('a key is taken as it is written, and a file is unzipped whatever its ending', async () => {
    const names = [
      'a b.csv',
      '10:00.csv',
      '*.csv',
      '[a].csv',
      '%20.csv',
      'a+b.csv',
      'é☃.csv',
      '_a.csv',
      '.a.csv',
      '{a,b}.csv',
      'a?#.csv',
      'a.csv.gz',
      'id=99/a.csv',
    ];
    const contents = Object.fromEntries(names.map((name, id) => [name, `id\n${id}\n`]));
    const folder = await folderWith({ ...contents, 'zipped.csv': gzipSync(`id\n${names.length}\n`) });
    const paths = [...names, 'zipped.csv'].map((name) => `${folder}/${name}`);
    await load(platform, ...paths);
    await expect(readTableAsDataset(platform, ids)).toHaveRows(paths.map((_, id) => ({ id })));
  });

  longTest('a workbook, Parquet in nanoseconds and a file that turns unclean late are read as from disk', async () => {
    const sample = (name: string) => join(__dirname, '../../sparkutils/files/samples', name);
    const late = scratchFile('late.csv', `id,note\n${`1,${'x'.repeat(1000)}\n`.repeat(300)}2,"two\nlines"\n`);
    const cases = [
      [sample('events.xlsx'), { id: string(), at: timestamp() }],
      [sample('pandas.parquet'), { at: timestamp().nullable() }],
      [late, { id: int(), note: string() }],
    ] as const;
    for (const [path, columns] of cases) {
      const name = path.replace(/.*\//, '');
      const folder = await folderWith({ [name]: readFileSync(path) });
      const expected = await readFiles(path, columns);
      expect(expected.rows.length).toBeGreaterThan(0);
      expect(await readFiles(`${folder}/${name}`, columns, {}, platform)).toEqual(expected);
    }
  });

  longTest(
    'a file is loaded once, wherever it is, and then not downloaded; one that has grown adds its new rows',
    async () => {
      const folder = await folderWith({ 'a.csv': 'id\n1\n' });
      expect(await load(platform, folder)).toMatchObject({ rows: 1 });
      expect(await downloadsOf(() => load(platform, folder))).toEqual([]);
      expect(await load(platform, scratchFile('b.csv', 'id\n1\n'))).toMatchObject({ rows: 0 });
      await writeText(`${folder}/a.csv`, 'id\n1\n2\n');
      expect(await load(platform, folder)).toMatchObject({ rows: 1 });
      await writeText(`${folder}/a.csv`, 'id\n3\n4\n');
      expect(await load(platform, folder)).toMatchObject({ rows: 2 });
      expect(await load(platform, scratchFile('c.csv', 'id\n5\n'))).toMatchObject({ rows: 1 });
      await expect(readTableAsDataset(platform, ids)).toHaveRows([1, 2, 3, 4, 5].map((id) => ({ id })));
    },
  );

  test('a run fails if a file changes between its steps', async () => {
    const path = `${await folderWith({ 'a.csv': 'id\n1\n' })}/a.csv`;
    const meddling = pipeline('meddle', {}, (dag) => {
      const rows = dag.read('read', files(path, ids));
      const changed = dag.task('change', {}, () => writeText(path, 'id\n2\n'), { after: [rows] });
      dag.write('write', rows, ids, { after: [changed] });
    });
    await expect(runPipeline(meddling, { platform })).rejects.toThrow(`${path} has changed since this run began`);
  });

  test.each([
    ['a.csv', ['a.csv']],
    ['é [a]*:%20', ['é [a]*:%20/_SUCCESS', 'é [a]*:%20/part-00000.parquet']],
  ])('%s is replaced whole, and outlasts a write that fails', async (name, keys) => {
    const folder = await folderWith();
    const path = `${folder}/${name}`;
    const rows = (...numbers: number[]) =>
      platform.createDataset(
        ids.columns,
        numbers.map((id) => ({ id })),
      );
    await writeToFile(rows(9), path);
    await writeToFile(rows(2, 3, 1).repartition(3).sort('id'), path);
    const failing = rows(1, 2).select(() => ({ id: fn.sql(int())`IF(id > 1, raise_error('half way'), id)` }));
    await expect(writeToFile(failing, path)).rejects.toThrow('half way');
    expect((await readFiles(path, ids.columns, {}, platform)).rows).toEqual([{ id: 1 }, { id: 2 }, { id: 3 }]);
    expect(await namesIn(folder)).toEqual(keys);
  });

  test('each table takes each staged file once, and one that all have is not downloaded again', async () => {
    const avro = async (...numbers: (number | null)[]) =>
      readFileSync(
        await dropAvro(
          scratchFolder(),
          { id: 'int' },
          numbers.map((id) => ({ id })),
        ),
      );
    const [first, second] = [await avro(1, null), await avro(2)];
    const folder = await folderWith({ 'a 10:00.avro': first, 'b.avro': second.subarray(0, -1), '.c.avro': second });
    const staged = table('staged', { columns: { id: int(), staged_at: timestamp() } });
    const run = (path = folder) =>
      runPipeline(
        pipeline('take', {}, (dag) => {
          dag.write('write', dag.readStaging('read', stagingFolder(path, ids)), staged, { mode: 'append' });
        }),
        { platform },
      );
    const timeOf = async (name: string) => new Date((await requireFile(`${folder}/${name}`)).modifiedMs).toISOString();

    expect((await run()).result.checks[0]).toMatchObject({ on: `${folder}/b.avro`, status: 'warned' });
    await s3.write(`${folder}/b.avro`, [second]);
    expect(await downloadsOf(run)).toEqual(['b.avro']);
    const { result, read } = await run(`${folder}-mistyped`);
    expect(result.checks).toMatchObject([{ message: expect.stringContaining('Nothing is there') }]);
    await expect(read(staged)).toHaveRows([
      { id: 1, staged_at: await timeOf('a 10:00.avro') },
      { id: 2, staged_at: await timeOf('b.avro') },
    ]);
    await expect((await read(quarantined)).select('reason')).toHaveRows([
      { reason: 'a 10:00.avro: it has no "id", which cannot be null.' },
    ]);
  });

  if (isAll) {
    test('a capture keeps its files and its bookmark on S3, and a later one has a later time', async () => {
      const url = await testPostgres();
      const target = table('shops', { columns: { id: int(), name: string() } });
      const folder = stagingFolder(await folderWith(), target);
      const capture = pipeline('capture', {}, (dag) => void dag.capture('capture', { url, table: 'shops' }, folder));
      const database = new Client(url);
      await database.connect();
      for (const sql of [
        "CREATE TABLE shops AS SELECT 1 AS id, 'old' AS name",
        "UPDATE shops SET name = 'new'",
        'SELECT',
      ]) {
        await database.query(sql);
        await runPipeline(capture, { platform });
      }
      await database.end();

      const take = pipeline('take', {}, (dag) => {
        const newest = dag.transform('pick', dag.readStaging('read', folder), (rows) =>
          rows.latestBy(['id'], ['staged_at']).drop('staged_at'),
        );
        dag.write('write', newest, target, { mode: 'append' });
      });
      await expect((await runPipeline(take, { platform })).read(target)).toHaveRows([{ id: 1, name: 'new' }]);
      expect((await namesIn(folder.path)).map((name) => name.replace(/.*-/, ''))).toEqual([
        '0.avro',
        '0.avro',
        '_capture.json',
      ]);
      expect(JSON.parse(await textAt(`${folder.path}/_capture.json`))).toMatchObject({ tail: { rows: 1 } });
    });
  }
});

test('a dataset of several files, or a folder with anything else, is not replaced', async () => {
  const rows = testPlatform().createDataset(ids.columns, []);
  const folder = await folderWith({ 'two/part-0.parquet': '', 'two/part-1.parquet': '', 'own/thesis.txt': '' });
  await expect(writeToFile(rows, `${folder}/two`)).rejects.toThrow('2 files, which cannot be replaced in one step');
  await expect(writeToFile(rows, `${folder}/own`)).rejects.toThrow('thesis.txt is no part of a Parquet dataset');
  as('reader');
  await expect(writeToFile(rows, `${folder}/a.csv`)).rejects.toThrow(`Cannot write ${folder}/a.csv: no permission`);
});
