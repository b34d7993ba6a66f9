import { randomBytes } from 'node:crypto';
import { temporalEnvironment } from '../../testing/connections';

/** A new namespace in the shared Temporal, for a test that needs the task queue `headrace` to itself. */
export async function newNamespace(): Promise<string> {
  const namespace = `test-${randomBytes(4).toString('hex')}`;
  const { client } = await temporalEnvironment();
  await client.workflowService.registerNamespace({
    namespace,
    workflowExecutionRetentionPeriod: { seconds: 86_400 as never },
  });
  return namespace;
}
