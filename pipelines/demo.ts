import type { Pipeline, SparkPlatform } from 'headrace';
import type { Client } from 'pg';

/** What `headrace demo` offers to a demo. */
export interface Playground {
  readonly platform: SparkPlatform;
  /** For its files. */
  readonly folder: string;
  readonly say: (progress: string) => void;
  /** Runs the pipeline and prints its report. */
  readonly run: (input: { start?: string; end?: string; params?: Record<string, unknown> }) => Promise<void>;
  /** Starts an empty PostgreSQL that lasts as long as `work`. */
  readonly withPostgres: (work: (url: string, database: Client) => Promise<void>) => Promise<void>;
}

export interface Demo {
  readonly pipeline: Pipeline;
  /** Makes a sample, runs the pipeline on it and shows the result. */
  play(playground: Playground): Promise<void>;
  tryNext(folder: string): string[];
}

/** Numbers from 0 to 1, the same every time. */
export function seededRandom(): () => number {
  let state = 2024;
  return () => (state = (state * 48_271) % 2_147_483_647) / 2_147_483_647;
}
