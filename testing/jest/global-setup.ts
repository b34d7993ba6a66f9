import { startTestStack } from '../test-stack';

export const shared = globalThis as { stopHeadraceTestStack?: () => Promise<void> };

export default async function globalSetup(): Promise<void> {
  shared.stopHeadraceTestStack = await startTestStack();
}
