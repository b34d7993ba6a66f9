// The files that a step's rows come from.
import { createHash } from 'node:crypto';
import type { ReadStep, Step } from '../../dag/step';
import type { CheckOutcome } from '../../graph/results';
import type { Handoff } from '../../graph/run-plan';
import { DataError } from '../../sparkutils';
import { type FoundFile, leftOutNotice, locate } from '../../sparkutils/sources/files/locate';
import { type FileRequest, type FileRows, withFiles } from '../../sparkutils/sources/files/read';
import { stageBadRows } from '../../sparkutils/quality/bad-rows';
import { type OpenFiles, Rebuild } from './upstream';
import { originOf, publishRejects } from './checks';
import type { StepContext } from './context';

/** Files cannot be pinned as a table's version can. So each later step makes sure that they are still the same. */
export async function stampFiles({ files }: ReadStep): Promise<Pick<Handoff, 'files'>> {
  const stamps: [string, string][] = [];
  for (const [key, { path }] of files) stamps.push([key, stampOf((await locate([path])).found)]);
  return stamps.length > 0 ? { files: Object.fromEntries(stamps) } : {};
}

/** Runs a step's work, perhaps twice, with the files open that it computes rows from. What was assumed joins its checks. */
export async function withOpenFiles<Outcome extends { readonly checks?: readonly CheckOutcome[] }>(
  context: StepContext,
  from: readonly Step[],
  work: (context: StepContext, open: OpenFiles) => Promise<Outcome>,
): Promise<Outcome> {
  const { rebuild, platform, signal } = context;
  const wanted: (FileRequest & { step: Step; key: string })[] = [];
  const leftOut: CheckOutcome[] = [];
  for (const step of from.flatMap((each) => readsBehind(each, rebuild))) {
    for (const [key, { path, fields, options }] of step.files) {
      const { found, ignored } = await locate([path]);
      if (ignored.length > 0) leftOut.push(warning(step, path, [leftOutNotice(ignored)]));
      if (stampOf(found) !== rebuild.handoffOf(step)?.files?.[key]) {
        throw new DataError(`${path} has changed since this run began to read it. Start a new run.`);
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
    const outcome = await work({ ...context, rebuild: new Rebuild(platform, rebuild.handoffs, open) }, open);
    return { ...outcome, checks: [...notices, ...(outcome.checks ?? [])] };
  };
  return withFiles(platform().engine, requests, use, signal);
}

/** Moves the rows that do not fit to the quarantine, for those of a step's files that ask for it. */
export async function quarantineBadRows(
  step: ReadStep,
  context: StepContext,
  open: OpenFiles,
): Promise<CheckOutcome[]> {
  const outcomes: CheckOutcome[] = [];
  for (const [key, { path, options }] of step.files) {
    const rows = open.get(step)?.get(key);
    if (!rows || options.badRows !== 'quarantine') continue;
    // Where the files seem clean, this is what finds out that they are not.
    await context.rebuild.rows({ step, key }).count();
    const subject = { step: step.name, name: `the rows of ${path}`, interval: context.run.interval ?? undefined };
    const { count, example, staged } = await stageBadRows(context.platform(), rows, subject, originOf(context, step));
    const message = `${count === 1 ? '1 row does' : `${count} rows do`} not fit, such as ${example}`;
    const verdict = count > 0 ? ({ status: 'quarantined', message } as const) : ({ status: 'passed' } as const);
    const checks = [{ name: 'fits its columns', on: path, offenders: count, ...verdict }];
    outcomes.push(...(await publishRejects(context, step, { checks, rejects: [...staged] })));
  }
  return outcomes;
}

/** The read steps whose files this step's results are computed from. */
function readsBehind(step: Step, rebuild: Rebuild, seen = new Set<Step>()): ReadStep[] {
  const handoff = rebuild.handoffOf(step);
  if (!handoff || seen.has(step)) return [];
  seen.add(step);
  if (step.kind === 'read') return [step];
  // The checks of a step that is materialised can look at its inputs.
  if (step.kind !== 'transform' || (handoff.scratch && !step.checksSeeInputs)) return [];
  return [...step.inputs.values()].flatMap((ref) => readsBehind(ref.step, rebuild, seen));
}

function asWarnings(step: Step, { notices }: FileRows): CheckOutcome[] {
  const textsOn = (on: string) => notices.filter(({ file }) => file === on).map(({ text }) => text);
  return [...new Set(notices.map(({ file }) => file))].slice(0, 20).map((on) => warning(step, on, textsOn(on)));
}

export function warning({ name: step }: Step, on: string, texts: readonly string[]): CheckOutcome {
  return { step, name: 'reading', on, status: 'warned', offenders: texts.length, message: texts.join(' ') };
}

function stampOf(files: readonly FoundFile[]): string {
  return createHash('sha256')
    .update(JSON.stringify(files.map(({ path, stamp }) => [path, stamp])))
    .digest('hex')
    .slice(0, 16);
}
