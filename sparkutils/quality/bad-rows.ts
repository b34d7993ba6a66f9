import { STRING } from '../plan/data-type';
import { Dataset } from '../dataset/dataset';
import type { SparkPlatform } from '../platform';
import { type Origin, type Rejects, stageRejects } from './quarantine';
import type { Subject } from './rule';
import type { StagedWrite } from '../tables/store';
import type { FileRows } from '../sources/files/read';

export interface SiftedOut {
  readonly count: number;
  /** Why one of them does not fit. */
  readonly example: string | undefined;
  readonly staged: readonly StagedWrite[];
}

/** Stages for the quarantine the rows of some files that do not fit. */
export async function stageBadRows(
  platform: SparkPlatform,
  { rejects: plan }: FileRows,
  subject: Pick<Subject, 'step' | 'name' | 'interval'>,
  origin: Origin,
): Promise<SiftedOut> {
  const types = new Map(['reason', 'record'].map((name) => [name, STRING]));
  const rejects: Rejects | undefined = plan && new Dataset({ plan, types }, platform.engine);
  const [first] = (await rejects?.select('reason').limit(1).collect()) ?? [];
  const staged = await stageRejects(platform, subject, first && rejects, origin);
  return { count: staged[0]?.rows ?? 0, example: first?.reason, staged };
}
