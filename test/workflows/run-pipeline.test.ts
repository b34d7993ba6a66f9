import type { Client } from '@temporalio/client';
import {
  fn,
  type Pipeline,
  pipeline,
  readTableAsDataset,
  type SparkPlatform,
  string,
  table,
  unique,
  writeDatasetToTable,
} from 'headrace';
import { runPipeline, testPlatform } from 'headrace/testing';
import { pino } from 'pino';
import { resultOf, type RunHandle } from '../../client/runs';
import { Column } from '../../sparkutils/dataset/column';
import { withTestWorker } from '../../testing/test-worker';
import { eventually } from '../support/waiting';
import { watchStore } from '../support/watched-store';

const source = table('source', { columns: { word: string() } });
const [first, second] = [source.named('first'), source.named('second')];
const given = { source: [{ word: 'a' }, { word: 'a' }] };
const retry = { attempts: 3, delay: '10 ms' } as const;
const copy = pipeline('copy', { retry }, (dag) => dag.write('write', dag.read('read', source), first));

const rawSql = (text: string) => new Column<string>({ kind: 'sql', text }, { kind: 'string' });
const statuses = ({ steps }) => steps.map(({ name, status }) => `${name} ${status}`);
const failureOf = (run: Promise<unknown>) =>
  run.then(
    () => ({ message: 'it did not fail' }),
    (error: unknown) => error as never,
  ) as Promise<{ message: string; result }>;

async function seeded(): Promise<SparkPlatform> {
  const platform = testPlatform();
  await writeDatasetToTable(platform, platform.createDataset(source.columns, given.source), source, {
    mode: 'replace',
  });
  return platform;
}

const start = (client: Client, taskQueue: string, type: string, ...args: unknown[]) =>
  client.workflow.start(type, { taskQueue, workflowId: taskQueue, args }) as Promise<RunHandle>;

/** Runs a pipeline, and returns how it ended along with its history and the worker's log. */
async function observe(defined: Pipeline, platform: SparkPlatform) {
  const log: Record<string, unknown>[] = [];
  const logger = pino({}, { write: (line) => log.push(JSON.parse(line)) });
  return withTestWorker({ pipelines: [defined], platform, logger }, async (client, queue) => {
    const handle = await start(client, queue, defined.name);
    const result = await resultOf(handle);
    return { result, log, id: handle.workflowId, events: (await handle.fetchHistory()).events ?? [] };
  });
}

test("activities bear their steps' names, and logs say which pipeline, run, step and attempt", async () => {
  const { events, log, id } = await observe(copy, await seeded());
  expect(events.flatMap((event) => event.activityTaskScheduledEventAttributes?.activityType?.name ?? [])).toEqual([
    'read',
    'write',
    'write (publish)',
  ]);
  expect(log).toContainEqual(
    expect.objectContaining({ pipeline: 'copy', run: id, step: 'write', attempt: 1, msg: 'finished' }),
  );
});

test('independent steps run side by side', async () => {
  const both = pipeline('both', {}, (dag) => {
    const rows = dag.read('read', source);
    for (const target of [first, second]) dag.write(target.name, rows, target);
  });
  let staging = 0;
  const platform = watchStore(testPlatform(), 'stage', async (stage, { table }) => {
    // Neither write can go on until the other has begun.
    if (!table.endsWith('source') && ++staging) await eventually(() => staging === 2);
    return stage();
  });
  expect(statuses((await runPipeline(both, { given, platform })).result)).toEqual([
    'read done',
    'first done',
    'second done',
  ]);
});

test('a step can read what an earlier one has published', async () => {
  const chain = pipeline('chain', {}, (dag) => {
    const published = dag.write('first', dag.read('read', source), first);
    dag.write(
      'second',
      dag.transform('shout', published, (rows) => rows.distinct()),
      second,
    );
  });
  await expect((await runPipeline(chain, { given })).read(second)).toHaveRows([{ word: 'a' }]);
});

test('a failed check is not retried, names the step that declared it, and holds back only what follows', async () => {
  const forked = pipeline('forked', {}, (dag) => {
    const rows = dag.read('read', source);
    const checked = dag.transform('check-me', rows, (words) => words, { checks: [unique('word')] });
    dag.write('after', dag.write('blocked', checked, first), source.named('third'));
    dag.write('free', rows, second);
  });
  const platform = await seeded();
  const { result, log } = await observe(forked, platform);

  expect(statuses(result)).toEqual(['read done', 'check-me done', 'blocked failed', 'after not-run', 'free done']);
  expect(result.error).toContain(
    'forked, step blocked: check unique(word) failed on the result of step check-me: 1 key repeats',
  );
  expect(result.checks).toMatchObject([{ step: 'check-me', status: 'failed' }]);
  expect(log.filter(({ msg }) => msg === 'failed')).toHaveLength(1);
  await expect(readTableAsDataset(platform, first)).toHaveRows([]);
});

test('an analysis error fails its own step, once', async () => {
  const wrong = pipeline('wrong', {}, (dag) =>
    dag.transform('guess', dag.read('read', source), (rows) => rows.select(() => ({ x: rawSql('wrod') }))),
  );
  const { result, log } = await observe(wrong, await seeded());
  expect(result.error).toMatch(/^wrong, step guess: \[UNRESOLVED_COLUMN[^\n]*`wrod`[^\n]*$/);
  expect(log.filter(({ msg }) => msg === 'failed')).toHaveLength(1);
});

test('other failures are retried with backoff, up to the bound', async () => {
  const platform = watchStore(await seeded(), 'stage', () => Promise.reject(new Error('the disk is away')));
  const { result, log, events } = await observe(copy, platform);

  expect(result.error).toBe('copy, step write: the disk is away');
  expect(log.filter(({ msg }) => msg === 'failed').map(({ attempt }) => attempt)).toEqual([1, 2, 3]);
  expect(
    events.findLast((event) => event.activityTaskScheduledEventAttributes)?.activityTaskScheduledEventAttributes
      ?.retryPolicy,
  ).toMatchObject({
    backoffCoefficient: 2,
    maximumAttempts: 3,
  });
});

test('a retry sees the rows that the run began with, and a publish whose reply is lost happens once', async () => {
  const plain = await seeded();
  const versions: unknown[] = [];
  let stagings = 0;
  const flaky = watchStore(plain, 'stage', async (stage) => {
    if (stagings++ > 0) return stage();
    await writeDatasetToTable(plain, plain.createDataset(source.columns, [{ word: 'late' }]), source, {
      mode: 'append',
    });
    throw new Error('lost');
  });
  const platform = watchStore(flaky, 'publish', async (publish) => {
    if (versions.push(await publish()) === 1) throw new Error('lost');
    return versions[1];
  });

  await expect((await runPipeline(copy, { platform })).read(first)).toHaveRows(given.source);
  expect(versions).toEqual([versions[0], versions[0]]);
});

test('a merge that another writer overtakes is staged again, so its key is there once', async () => {
  const merging = pipeline('merging', {}, (dag) =>
    dag.write(
      'write',
      dag.transform('once', dag.read('read', source), (rows) => rows.distinct()),
      first,
      { mode: { merge: ['word'] } },
    ),
  );
  const plain = await seeded();
  let publishes = 0;
  const platform = watchStore(plain, 'publish', async (publish) => {
    if (publishes++ === 0) {
      await writeDatasetToTable(plain, plain.createDataset(first.columns, [{ word: 'a' }]), first, { mode: 'append' });
    }
    return publish();
  });
  await expect((await runPipeline(merging, { platform })).read(first)).toHaveRows([{ word: 'a' }]);
  expect(publishes).toBe(2);
});

test('code that changes in mid-run fails the run, and says so', async () => {
  let word = 'before';
  const edited = pipeline('edited', {}, (dag) => {
    const labelled = dag.transform('label', dag.read('read', source), (rows) =>
      rows.select(() => ({ word: fn.lit(word) })),
    );
    dag.write(
      'second',
      dag.transform('both', { labelled, done: dag.write('first', labelled, first) }, (t) => t.labelled),
      second,
    );
  });
  const platform = watchStore(await seeded(), 'publish', (publish) => ((word = 'after'), publish()));
  expect((await failureOf(runPipeline(edited, { platform }))).message).toContain(
    'The code of step "label" has changed since this run started',
  );
});

test('a long step heartbeats, and cancelling the run stops it and publishes nothing', async () => {
  const endless = pipeline('endless', {}, (dag) => {
    const slow = dag.transform('slow', dag.read('read', source), (rows) =>
      rows
        .repartition(1)
        .select(() => ({ word: rawSql("try_reflect('java.lang.Thread', 'sleep', 3600000L * length(word))") })),
    );
    dag.write('write', slow, first);
  });
  const platform = await seeded();
  const result = await withTestWorker({ pipelines: [endless], platform }, async (client, queue) => {
    const handle = await start(client, queue, 'endless');
    await eventually(async () =>
      (await handle.describe()).raw.pendingActivities?.some(
        (a) => a.activityType?.name === 'write' && a.lastHeartbeatTime,
      ),
    );
    await handle.cancel();
    return resultOf(handle);
  });
  expect([result.status, ...statuses(result)]).toEqual(['cancelled', 'read done', 'slow done', 'write cancelled']);
  await expect(readTableAsDataset(platform, first)).toHaveRows([]);
});

test.each([
  ['nothing-like-it', {}, 'There is no pipeline "nothing-like-it". Known: copy.'],
  ['copy', { date: 'soon' }, '"soon" is not a date. Write YYYYMMDD or YYYY-MM-DD.'],
])('a workflow of type %s with %j fails at once', async (type, input, message) => {
  const run = withTestWorker({ pipelines: [copy], platform: testPlatform() }, async (client, queue) =>
    resultOf(await start(client, queue, type, input)),
  );
  await expect(run).rejects.toHaveProperty('message', message);
});
