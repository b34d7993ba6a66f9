import type { Pipeline, SparkPlatform } from 'headrace';

/** What `headrace demo` needs to show a pipeline. Its files go in `folder`. */
export interface Demo {
  readonly pipeline: Pipeline;
  /** Writes a sample, and returns the input of a run on it. */
  prepare(
    platform: SparkPlatform,
    folder: string,
  ): Promise<{ start?: string; end?: string; params?: Record<string, unknown> }>;
  show(platform: SparkPlatform, folder: string): Promise<void>;
  tryNext(folder: string): string[];
}

/** Numbers from 0 to 1, the same every time. */
export function seededRandom(): () => number {
  let state = 2024;
  return () => (state = (state * 48_271) % 2_147_483_647) / 2_147_483_647;
}
