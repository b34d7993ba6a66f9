import { CancellationScope, executeChild, isCancellation, uuid4 } from '@temporalio/workflow';
import { CALLING_STEP } from '../graph/labels';
import { asMarkdown } from '../graph/markdown';
import type { StepOutcome } from '../graph/results';
import type { ChildRun } from '../graph/run-plan';
import { failure, reasonOf } from './failures';

/** Each level of pipelines adds to the reason, which is part of a payload. */
const MAX_REASON = 4000;

export async function runChild(step: string, { pipeline, input, rerunOf }: ChildRun): Promise<StepOutcome> {
  const id = [pipeline, input.date ?? input.start ?? [], uuid4().slice(-6)].flat().join('-');
  try {
    await executeChild(pipeline, {
      workflowId: id,
      args: [rerunOf === undefined ? input : { rerunOf }],
      memo: { [CALLING_STEP]: step },
      staticSummary: asMarkdown(`${pipeline}, as step ${step}`),
      // By default it would be terminated with this run, and its tear-downs would not run.
      parentClosePolicy: 'REQUEST_CANCEL',
    });
  } catch (error) {
    if (!isCancellation(error)) throw failure(`${id} failed: ${reasonOf(error).slice(0, MAX_REASON)}`, 'ChildFailed');
    throw CancellationScope.current().consideredCancelled ? error : failure(`${id} was cancelled.`, 'ChildFailed');
  }
  return { handoff: { step, value: { id } } };
}
