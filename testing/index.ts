import type { DatasetMatchers } from './matchers';

export { testPlatform } from './connections';
export { type RowBuilder, rowBuilder } from './row-builder';
export { runPipeline, type TestRun, type TestRunOptions } from './run-pipeline';

declare global {
  // eslint-disable-next-line @typescript-eslint/no-namespace -- this is how Jest's types take new matchers
  namespace jest {
    // eslint-disable-next-line @typescript-eslint/no-empty-object-type, @typescript-eslint/no-unused-vars -- the same
    interface Matchers<R, T> extends DatasetMatchers {}
  }
}
