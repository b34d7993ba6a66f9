import { closeConnections } from '../../testing/connections';
import { matchers } from '../../testing/matchers';
import { startTestStack } from '../../testing/test-stack';

/** For a slow suite that wants what the Jest preset gives: a stack for the length of this file, and the matchers. */
export function useTestStack(): void {
  let stop: () => Promise<void>;
  expect.extend(matchers);
  beforeAll(async () => {
    stop = await startTestStack();
  });
  afterAll(async () => {
    await closeConnections();
    await stop();
  });
}
