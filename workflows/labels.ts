import { defineSearchAttributeKey } from '@temporalio/common';
import { upsertSearchAttributes, workflowInfo } from '@temporalio/workflow';
import { CALLING_STEP, LOOK_PREFIX, SEARCH, type Trigger } from '../graph/labels';

const SCHEDULED_TIME = defineSearchAttributeKey('TemporalScheduledStartTime', 'DATETIME');

/** The nominal time of the schedule's tick, if one has started this workflow. */
export const tickOf = () => workflowInfo().typedSearchAttributes.get(SCHEDULED_TIME)?.toISOString();

/** Only where a plan says that the attributes are registered: elsewhere Temporal would not let the workflow go on. */
export function label(pipeline: string, interval: string | null, isRerun = false): void {
  const values = { pipeline, interval, trigger: isRerun ? 'rerun' : triggerOf() };
  upsertSearchAttributes(
    Object.entries(values).flatMap(([name, value]) =>
      value === null ? [] : { key: defineSearchAttributeKey(SEARCH[name as keyof typeof SEARCH], 'KEYWORD'), value },
    ),
  );
}

export const isRunByStep = () => workflowInfo().memo?.[CALLING_STEP] !== undefined;

function triggerOf(): Trigger {
  if (isRunByStep()) return 'pipeline';
  const { workflowId, workflowType, parent } = workflowInfo();
  if ((parent?.workflowId ?? workflowId).startsWith(LOOK_PREFIX)) return 'tables';
  if (tickOf() !== undefined) return 'schedule';
  return parent || workflowType === 'backfill' ? 'backfill' : 'manual';
}
