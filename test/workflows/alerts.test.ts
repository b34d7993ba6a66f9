import { once as event } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';
import { type AlertEvent, pipeline, webhook } from 'headrace';
import { resultOf } from '../../client/runs';
import { gate, once, withWorker } from '../support/worker';

const received: (AlertEvent & { text: string })[] = [];
const server = createServer((request, response) => {
  void text(request).then((body) => {
    if (request.url === '/hook') received.push(JSON.parse(body));
    response.writeHead(request.url === '/hook' ? 200 : 500).end();
  });
});
const urlOf = (path: string) => `http://127.0.0.1:${(server.address() as AddressInfo).port}${path}`;

beforeAll(() => event(server.listen(0, '127.0.0.1'), 'listening'));
afterAll(() => void server.close());

test("a failure is posted to the webhook, with users' text as text", async () => {
  const alerts = { onFailure: webhook(urlOf('/hook')), onSuccess: webhook(urlOf('/hook')) };
  const noisy = pipeline('noisy', { ...once, alerts }, (dag) =>
    dag.task('work', {}, (_, run) => run.fail('<!channel>')),
  );
  const result = await withWorker([noisy], ({ run }) => run(noisy));

  expect(received).toMatchObject([
    { on: 'failure', text: 'noisy, step work: &lt;!channel&gt;', result: { status: 'failed' } },
  ]);
  expect(result.alerts).toEqual([{ on: 'failure' }]);
});

test("an alert that fails leaves the run's result as it is, and its address out of the history", async () => {
  const fine = pipeline('fine', { alerts: { onSuccess: webhook(urlOf('/secret')) } }, (dag) =>
    dag.task('work', {}, () => null),
  );
  await withWorker([fine], async ({ start }) => {
    const handle = await start(fine);
    expect(await resultOf(handle)).toMatchObject({
      status: 'done',
      alerts: [{ on: 'success', error: 'The webhook answered with status 500.' }],
    });
    expect(JSON.stringify(await handle.fetchHistory())).not.toContain('secret');
  });
});

test('a missed deadline is told while the run goes on, and a run in time tells none', async () => {
  const held = gate();
  const told: AlertEvent[] = [];
  const alert = (missed: AlertEvent) => (told.push(missed), held.open());
  const late = pipeline('late', { alerts: { onMissedDeadline: { after: '100 ms', alert } } }, (dag) =>
    dag.task('work', {}, held.pass),
  );
  const prompt = pipeline('prompt', { alerts: { onMissedDeadline: { after: '1 hour', alert } } }, (dag) =>
    dag.task('work', {}, () => null),
  );

  const results = await withWorker([late, prompt], ({ run }) => Promise.all([run(late), run(prompt)]));
  expect(results.map(({ status }) => status)).toEqual(['done', 'done']);
  expect(told).toMatchObject([{ message: 'late has missed its deadline.', result: { status: 'running' } }]);
});
