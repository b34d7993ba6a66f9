import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { daily, pipeline } from 'headrace';
import { z } from 'zod';
import { approvalsIn } from '../../client/approvals';
import { openRunsFrom } from '../../client/open-runs';
import { describeSchedule } from '../../client/schedule-states';
import { applySchedules } from '../../client/schedules';
import { ACTIONS } from '../../dashboard/actions/actions';
import { ROOT, start } from '../support/cli';
import { sourcesFor, visitor, wordsOf } from '../support/dashboard';
import { scratchFile } from '../support/scratch';
import { eventually } from '../support/waiting';
import { gate, once, withWorker } from '../support/worker';

type Pipelines = Parameters<typeof withWorker>[0];

async function dashboardOf(pipelines: Pipelines, worker: Parameters<typeof sourcesFor>[1]) {
  const sources = await sourcesFor(pipelines, worker);
  const own = visitor(sources);
  const until = (id: string, wanted: (run: Awaited<ReturnType<typeof own.api>>) => unknown) =>
    eventually(async () => {
      const run = await own.api(`/runs/${id}`);
      return wanted(run) ? run : undefined;
    });
  return { ...own, sources, until, ended: (id: string) => until(id, ({ status }) => status !== 'running') };
}

const withDashboard = (
  pipelines: Pipelines,
  work: (dashboard: Awaited<ReturnType<typeof dashboardOf>>) => Promise<void>,
) => withWorker(pipelines, async (worker) => work(await dashboardOf(pipelines, worker)));

const idIn = (response: Response) => response.headers.get('location')!.replace('/runs/', '');

test('a form gives each parameter its type, a double click starts one run, and the record hides a secret', async () => {
  const seen: unknown[] = [];
  const params = z.object({
    limit: z.number().default(5),
    loud: z.boolean().default(true),
    shops: z.array(z.string()).default([]),
    note: z.string().default('a\nb'),
    apiToken: z.string().default('the-usual-secret'),
  });
  const tell = pipeline('tell', { params }, (dag) => dag.task('say', {}, () => void seen.push(dag.params)));

  await withDashboard([tell], async ({ page, form, ended, sources }) => {
    const blank = await page('/pipelines/tell/run');
    expect(blank).not.toContain('the-usual-secret');
    const key = /name="key" value="(.*?)"/.exec(blank)![1]!;
    const fields = {
      key,
      'param.limit': '7',
      'param.loud': 'false',
      'param.shops': '["a"]',
      'param.note': '',
      'param.apiToken': 'another-secret',
    };

    const wrong = await form('/pipelines/tell/run', { ...fields, 'param.limit': '"><b>' });
    expect([wrong.status, await wrong.text()]).toEqual([
      400,
      expect.stringMatching(/limit takes a number[^]*value="&quot;&gt;&lt;b&gt;"/),
    ]);

    const [first, second] = (await Promise.all([1, 2].map(() => form('/pipelines/tell/run', fields)))).map(idIn);
    await ended(first!);
    expect([second, idIn(await form('/pipelines/tell/run', fields))]).toEqual([first, first]);
    expect(seen).toEqual([{ limit: 7, loud: false, shops: ['a'], note: 'a\nb', apiToken: 'another-secret' }]);
    expect(await sources.records.actions.latest(10)).toMatchObject([
      {
        action: 'run',
        subject: 'tell',
        status: 'done',
        input: expect.stringContaining('"apiToken":"***"'),
        outcome: { id: first },
      },
    ]);

    const pages = await Promise.all(['/', '/pipelines/tell', `/runs/${first}`, '/activity'].map((path) => page(path)));
    const own = /href="(\/pipelines\/tell\?.*?)"/.exec(pages[2]!)![1]!.replaceAll('&amp;', '&');
    expect([pages.join().includes('another-secret'), await page(own)]).toEqual([
      false,
      expect.stringContaining(first!),
    ]);

    await ended(idIn(await form('/pipelines/tell/run', { ...fields, key: 'another page' })));
    expect(seen).toHaveLength(2);
  });
});

test('a failed run is rerun, rerun from a step and marked, and what does not fit is refused with its reason', async () => {
  const calls: string[] = [];
  // While that is sent, the run is shown as failed and its workflow is still open.
  const alerts = { onFailure: () => sleep(200) };
  const flaky = pipeline('flaky', { ...once, alerts }, (dag) => {
    const first = dag.task('first', {}, () => calls.push('first'));
    dag.task('second', first, (_, run) => (calls.push('second'), run.log.info('<script>'), run.fail('No.')));
  });

  await withDashboard([flaky], async ({ api, page, ended }) => {
    const { id } = await api('/pipelines/flaky/run', {});
    await ended(id);
    expect(await page(`/runs/${id}`)).toContain('<span>&lt;script&gt;</span>');
    // A refused Rerun comes back as this form, and to send it again must ask for the same.
    expect(/<option value="(.*?)" selected/.exec(await page(`/runs/${id}/rerun`))?.[1]).toBe('');
    await ended((await api(`/runs/${id}/rerun`, {})).id);
    await ended((await api(`/runs/${id}/rerun`, { from: 'first' })).id);
    expect(calls).toEqual(['first', 'second', 'second', 'first', 'second']);

    const marked = await ended((await api(`/runs/${id}/mark`, { steps: ['second'], reason: 'By hand' })).id);
    expect(marked).toMatchObject({ status: 'done', result: { steps: [{}, { decision: { reason: 'By hand' } }] } });
    expect(marked.result.steps[0]).not.toHaveProperty('value');

    expect([
      await api(`/runs/${id}/rerun`, { form: 'first' }),
      await api(`/runs/${id}/mark`, { steps: ['second'], reason: ' ' }),
      await api(`/runs/${id}/rerun`, { from: 'typo' }),
      await api(`/runs/${id}/mark`, { steps: ['first'], reason: 'Why not' }),
      await api(`/runs/${id}/cancel`, {}),
      await api('/runs/nobody/cancel', {}),
      await api('/pipelines/flaky/pause', {}),
      await api('/pipelines/flaky/run', { database: 'default__env_dev' }),
      await api('/pipelines/flaky/run', { params: { x: 'x'.repeat(600_000) } }),
    ]).toEqual(
      [
        [400, 'not "form"'],
        [400, '"reason" must be text'],
        [400, 'has no step "typo"'],
        [400, 'Only a step that has failed'],
        [409, 'has ended already'],
        [404, 'There is no run'],
        [400, 'has no schedule'],
        [400, 'the code of the environment dev'],
        [413, 'limited to 512 KB'],
      ].map(([code, words]) => ({ code, error: expect.stringContaining(words as string) })),
    );
  });
});

test("a failed fan-out's page opens on the log of the item that has failed", async () => {
  const sending = pipeline('sending', once, (dag) =>
    dag.fanOut(
      'send',
      dag.task('list', {}, () => [0, 1, 2]),
      (n, run) => (run.log.info(`Item ${n} begins`), n === 1 && run.fail('No.')),
      { concurrency: 1 },
    ),
  );
  await withDashboard([sending], async ({ api, page, ended }) => {
    const { id } = await ended((await api('/pipelines/sending/run', {})).id);
    expect((await page(`/runs/${id}`)).match(/Item \d begins/g)).toEqual(['Item 1 begins']);
  });
});

test('a step is approved once by a double click, another is rejected, and a third run is cancelled', async () => {
  const payout = pipeline('payout', {}, (dag) => dag.waitForApproval('sign-off', { question: 'Pay?' }));

  await withDashboard([payout], async ({ api, until, ended }) => {
    const waiting = async () =>
      (await until((await api('/pipelines/payout/run', {})).id, ({ approvals }) => approvals.length)).id;
    const [yes, no, dropped] = await Promise.all([waiting(), waiting(), waiting()]);
    const same = [
      { step: 'sign-off', reason: 'Fine' },
      { reason: 'Fine', step: 'sign-off' },
    ];
    const answers = await Promise.all(
      same.map((input) => api(`/runs/${yes}/approve`, input, { 'idempotency-key': 'k' })),
    );
    await api(`/runs/${no}/reject`, { reason: 'Too high' });
    await api(`/runs/${dropped}/cancel`, {});

    expect(answers).toEqual(Array(2).fill({ code: 200, message: expect.stringMatching(/^Approved sign-off/) }));
    expect(await Promise.all([yes, no, dropped].map(ended))).toMatchObject([
      { status: 'done' },
      { status: 'failed', error: expect.stringMatching(/rejected by .*no sign-in\): Too high/) },
      { status: 'cancelled' },
    ]);
  });
});

test("an answer for a named step never reaches another run's, and the token is not told the question", async () => {
  const inner = pipeline('inner', {}, (dag) => dag.waitForApproval('ok', { question: 'Private?' }));
  const outer = pipeline('outer', {}, (dag) => dag.runPipeline('child', inner));

  await withDashboard([inner, outer], async ({ api, ended, sources }) => {
    const { id } = await api('/pipelines/outer/run', {});
    const child = await eventually(async () => approvalsIn(await openRunsFrom(sources.client, id))[0]);
    const token = 'a-secret-of-some-length';
    const seen = await visitor(sources, { token }).api(`/runs/${child.id}`, undefined, {
      authorization: `Bearer ${token}`,
    });
    expect(seen.approvals).toEqual([{ id: child.id, step: 'ok' }]);
    expect([
      (await api(`/runs/${id}/approve`, { step: 'ok' })).code,
      (await api(`/runs/${id}/approve`, {})).code,
    ]).toEqual([409, 200]);
    await ended(id);

    await api('/pipelines/outer/run', { params: { db: { password: 'a-nested-secret' } } });
    expect(JSON.stringify(await sources.records.actions.latest(1))).not.toContain('a-nested-secret');
  });
});

test('a repair shows its intervals and runs just those; it can be paused, as can the schedule', async () => {
  const [held, name, schedule] = [gate(), `p${randomUUID()}`, daily('02:00', { start: '2024-01-01' })];
  let isBroken = true;
  const nightly = pipeline(name, { schedule, ...once }, (dag) =>
    dag.task('work', {}, (_, run) => {
      const day = run.interval.start.slice(8, 10);
      return isBroken ? day === '02' && run.fail('No.') : held.pass(day);
    }),
  );

  await withDashboard([nightly], async ({ api, page, until, ended, sources }) => {
    await ended((await api(`/pipelines/${name}/repair`, { end: '2024-01-03' })).id);
    isBroken = false;
    const input = { end: '2024-01-04', onlyMissing: true, onlyFailed: true, concurrency: 1 };
    expect((await api(`/pipelines/${name}/repair/preview`, input)).intervals).toEqual(['2024-01-02', '2024-01-04']);
    expect(wordsOf(await page(`/pipelines/${name}/repair?end=2024-01-04`))).toContain(
      '2024-01-02 2024-01-04 Run 2 intervals',
    );

    expect(await page(`/pipelines/${name}/repair?end=2024-01-04&param.x=1`)).not.toMatch(/param\.x/);

    const { id } = await api(`/pipelines/${name}/repair`, input);
    await eventually(() => held.arrivals.length > 0);
    await api(`/runs/${id}/pause`, {});
    await until(id, ({ status }) => status === 'paused').finally(held.open);
    await api(`/runs/${id}/resume`, {});
    await until(id, ({ status }) => status === 'done');
    expect([held.arrivals, wordsOf(await page(`/runs/${id}`))]).toEqual([
      ['02', '04'],
      expect.stringContaining('2 of 2 intervals done'),
    ]);

    const { client } = sources;
    expect((await api(`/pipelines/${name}/pause`, {})).code).toBe(409);
    await applySchedules(client, [{ name, schedule, triggeredBy: undefined }], { taskQueue: name, database: 'db' });
    const after = async (verb: string) => (
      await api(`/pipelines/${name}/${verb}`, {}),
      (await describeSchedule(client, name))!.state.paused
    );
    expect([await after('pause'), await after('resume')]).toEqual([true, false]);
    await client.schedule.getHandle(name).delete();
  });
});

test('on loopback no other site can act; the token and a proxy can neither act nor read logs', async () => {
  const talk = pipeline('talk', {}, (dag) => dag.task('say', {}, (_, run) => run.log.info('private words')));

  await withDashboard([talk], async ({ api, page, form, send, ended, sources }) => {
    const { id } = await api('/pipelines/talk/run', {});
    await ended(id);
    const token = 'a-secret-of-some-length';
    const [guest, bearer] = [visitor(sources, { token }), { authorization: `Bearer ${token}` }];

    for (const { on, verb } of ACTIONS) {
      const path = `/${on}/${on === 'runs' ? id : 'talk'}/${verb}`;
      expect([
        path,
        (await form(path, {}, { origin: 'http://localhost:3000' })).status,
        (await form(path, {}, { origin: 'null' })).status,
        (await form(path, {}, { 'sec-fetch-site': 'same-site' })).status,
        (await form(path, {}, { host: 'evil.example', origin: 'http://evil.example' })).status,
        (await form(path, {}, { 'x-forwarded-for': '192.0.2.1' })).status,
        (await send(path, {}, '')).status,
        (await api(path, {}, { origin: 'https://evil.example' })).code,
        (await guest.form(path, {}, bearer)).status,
        (await guest.api(path, {}, bearer)).code,
        (await api(path, {}, { 'content-type': 'text/plain' })).code,
      ]).toEqual([path, ...Array(9).fill(403), 415]);
    }
    expect(await sources.records.actions.latest(10)).toHaveLength(1);

    const { runId } = (await sources.records.runs.newestWithId(id))!;
    expect(await page(`/runs/${runId}/log`)).toContain('say #1 | private words');
    expect(await guest.page(`/runs/${id}`, bearer)).not.toMatch(/private words|<form/);
    for (const path of [`/runs/${runId}/log`, '/activity', '/environments', '/pipelines/talk/run']) {
      expect([path, (await guest.send(path, bearer)).status]).toEqual([path, 403]);
    }

    const description = await page('/api/v1/openapi.json');
    expect(Object.keys(JSON.parse(description).paths)).toHaveLength(ACTIONS.length + 2);
    const validator = join(ROOT, 'node_modules/.bin/validate-api');
    expect(await start(validator, [scratchFile('openapi.json', description)], ROOT).ended).toMatchObject({ code: 0 });
  });
});
