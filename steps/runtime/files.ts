// The files that a step's rows come from.
import { ONLY } from '../../dag/keyed';
import { requirePaths, showPaths } from '../../dag/paths';
import { type ReadStep, rowInputsOf, type Step, TaskRef, type WriteStep } from '../../dag/step';
import type { CheckOutcome } from '../../graph/results';
import type { StepOutput } from '../../graph/run-plan';
import { DataError } from '../../sparkutils';
import { inBatches } from '../../sparkutils/places/batches';
import { joinPath } from '../../sparkutils/places/paths';
import { type FoundFile, isUnchanged, leftOutNotice, locate } from '../../sparkutils/sources/files/locate';
import type { OpenedFiles } from '../../sparkutils/sources/files/opened-files';
import { type FileRequest, type FileRows, withFiles } from '../../sparkutils/sources/files/read';
import { withAvroRecords } from '../../sparkutils/sources/staging/avro-records';
import { stampOfAll } from '../../state/file-stamps';
import type { StepContext } from './context';
import { type OpenFiles, undeclaredBy, Upstream } from './upstream';
import { warning } from './warnings';

/** Runs a step's work, perhaps twice, with the files open that it computes rows from. What was assumed joins its checks. */
export async function withOpenFiles<Outcome extends { readonly checks?: readonly CheckOutcome[] }>(
  context: StepContext,
  from: Step,
  work: (context: StepContext, open: OpenFiles) => Promise<Outcome>,
): Promise<Outcome> {
  const { upstream, platform, signal, runFiles, runId } = context;
  const wanted: (FileRequest & { step: ReadStep; key: string })[] = [];
  const leftOut: CheckOutcome[] = [];
  for (const step of from.kind === 'read' ? [from] : readsBehind(from, upstream)) {
    for (const [key, { fields, options }] of step.files) {
      const [paths, output] = [pathsIn(step, key, upstream), upstream.outputOf(step)];
      const path = showPaths(paths);
      const { found, ignored } = await locate(paths);
      if (ignored.length > 0) leftOut.push(warning(step, 'reading', path, leftOutNotice(ignored)));
      if (stampOfAll(found) !== (output?.files?.[key] ?? output?.givenFiles?.[key]?.stamp)) {
        throw hasChanged(path, step);
      }
      wanted.push({ step, key, files: found, target: { fields, options, samples: step.samples } });
    }
  }
  const requests = [...new Map(wanted.map((each) => [JSON.stringify([each.step.name, each.key]), each])).values()];
  if (requests.length === 0) return work(context, new Map());

  const use = async (read: FileRows[]) => {
    const open = new Map<Step, Map<string, FileRows>>();
    const notices = [...leftOut];
    for (const [index, rows] of read.entries()) {
      const { step, key } = requests[index] as (typeof requests)[number];
      open.set(step, (open.get(step) ?? new Map<string, FileRows>()).set(key, rows));
      notices.push(...asWarnings(step, rows));
    }
    const outcome = await work({ ...context, upstream: new Upstream(platform, upstream.outputs, open) }, open);
    // A task may well change the files whose rows it was given.
    if (from.kind === 'write' || from.kind === 'transform') {
      for (const { files, step } of requests) await requireUnchanged(files, step);
    }
    return { ...outcome, checks: [...notices, ...(outcome.checks ?? [])] };
  };
  const { engine } = platform();
  const read = (opened?: OpenedFiles) => withFiles(engine, requests, use, signal, opened);
  return runFiles ? runFiles.use(runId, engine, read) : read();
}

/** The paths of one of a read's results, once the step has begun. */
export function pathsIn(step: ReadStep, key: string, upstream: Upstream): readonly string[] {
  const paths = step.files.get(key)?.path;
  return (paths instanceof TaskRef ? upstream.outputOf(step)?.givenFiles?.[key]?.paths : paths) ?? [];
}

/** For the files whose paths tasks have returned. */
export async function stampGivenFiles(step: ReadStep, upstream: Upstream): Promise<Pick<StepOutput, 'givenFiles'>> {
  const given: [string, { paths: string[]; stamp: string }][] = [];
  for (const [key, task] of step.inputs) {
    const paths = requirePaths(upstream.outputOf(task.step)?.value, task.step);
    given.push([key, { paths, stamp: stampOfAll((await locate(paths)).found) }]);
  }
  return given.length > 0 ? { givenFiles: Object.fromEntries(given) } : {};
}

function requireUnchanged(files: readonly Pick<FoundFile, 'name' | 'path' | 'stamp'>[], step: ReadStep) {
  return inBatches(files, async (file) => {
    if (!(await isUnchanged(file))) throw hasChanged(file.name, step);
  });
}

function hasChanged(path: string, { followsCode }: ReadStep): DataError {
  const advice = followsCode ? ' If runs of other intervals write it too, make the path from run.interval.' : '';
  return new DataError(`${path} has changed since this run began to read it. Start a new run.${advice}`);
}

/** The read steps whose files a step's inputs are computed from. */
function readsBehind(user: Step, upstream: Upstream, seen = new Set<Step>()): ReadStep[] {
  return [...rowInputsOf(user).values()].flatMap(({ step }) => {
    const output = upstream.outputOf(step);
    if (!output || seen.has(step)) return [];
    seen.add(step);
    if (step.kind === 'read') return [step];
    // The checks of a step that is materialised can look at its inputs.
    const isComputed = step.kind === 'transform' && (!output.scratch || step.checksSeeInputs);
    return isComputed ? readsBehind(step, upstream, seen) : [];
  });
}

function asWarnings(step: Step, { notices }: FileRows): CheckOutcome[] {
  const textsOn = (on: string) => notices.filter(({ file }) => file === on).map(({ text }) => text);
  return [...new Set(notices.map(({ file }) => file))]
    .slice(0, 20)
    .map((on) => warning(step, 'reading', on, ...textsOn(on)));
}

/** For each staging folder that feeds a write, the files that it is to read. */
export function stagingFilesFor({ table }: WriteStep, { upstream, steps, platform }: StepContext) {
  const name = platform().qualify(table.name);
  return upstream.outputs.flatMap((output) => {
    const step = steps.get(output.step);
    if (step?.kind !== 'read' || !step.staging) return [];
    const { folder, again } = step.staging;
    const lacking = (output.staged ?? []).filter(({ takenBy }) => !takenBy.includes(name));
    const files = again ? (output.staged ?? []) : lacking;
    return [{ step, folder, files, lacking, known: undeclaredBy(output, ONLY), samples: step.samples }];
  });
}

/** Runs `work` with those files open. */
export async function withStagingFiles<T>(
  [first, ...rest]: ReturnType<typeof stagingFilesFor>,
  context: StepContext,
  work: (context: StepContext) => Promise<T>,
): Promise<T> {
  if (!first) return work(context);
  if (first.files.length === 0) return withStagingFiles(rest, context, work);
  return withAvroRecords(context.platform().engine, first, async ({ rows }) => {
    const result = await withStagingFiles(
      rest,
      { ...context, upstream: context.upstream.withAvroRows(first.step, rows) },
      work,
    );
    const read = first.files.map(({ name, stamp }) => ({ path: joinPath(first.folder.path, name), stamp }));
    await requireUnchanged(
      read.map((file) => ({ ...file, name: file.path })),
      first.step,
    );
    return result;
  });
}
