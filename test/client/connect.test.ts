import { openClient } from '../../client/connect';
import { testStack } from '../../testing/test-stack';
import { startProxy } from '../support/proxy';

/** A client behind a proxy, with a call on its way that the proxy holds. */
async function withCallUnderWay() {
  const proxy = await startProxy(Number(testStack().temporal.split(':').at(-1)));
  const client = await openClient({ connection: { address: `127.0.0.1:${proxy.port}` }, namespace: 'default' });
  const held = proxy.hold('request', 'nothing-of-this-name');
  const call = client.workflow.count("WorkflowType = 'nothing-of-this-name'");
  await held;
  return { proxy, client, call };
}

test('a call that is cut off is made again', async () => {
  const { proxy, client, call } = await withCallUnderWay();
  proxy.cut();

  await expect(call).resolves.toMatchObject({ count: 0 });
  await client.connection.close();
  proxy.close();
});

test('a call that is cut off after its connection was closed fails, and does not end the process', async () => {
  const { proxy, client, call } = await withCallUnderWay();
  await client.connection.close();
  proxy.close();

  await expect(call).rejects.toMatchObject({ cause: { details: 'Channel has been shut down' } });
});
