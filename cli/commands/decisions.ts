// The commands by which a person decides about a step.
import { userInfo } from 'node:os';
import { approvalsIn, sendAnswer } from '../../client/approvals';
import { openRunsFrom } from '../../client/open-runs';
import { faultInAuthor } from '../../graph/decisions';
import { shellWord } from '../../sparkutils/errors';
import type { Context } from '../context';
import { withTemporal } from '../servers';
import { UsageError } from '../usage-error';
import { requireOpen } from './runs';

interface AuthorFlags {
  readonly by?: string;
  readonly reason?: string;
}

export interface MarkFlags extends AuthorFlags {
  readonly reason: string;
  readonly result?: string;
  readonly json?: boolean;
}

export async function answer(
  context: Context,
  action: 'approve' | 'reject',
  id: string,
  step: string | undefined,
  flags: AuthorFlags,
): Promise<void> {
  const [by, approved] = [authorIn(flags), action === 'approve'];
  await withTemporal(context, async (client) => {
    await requireOpen(client, id);
    const open = approvalsIn(await openRunsFrom(client, id));
    const named = open.filter((each) => step === undefined || each.step === step);
    // The run's own step goes before one of that name in a pipeline that it runs.
    const own = named.filter((each) => step !== undefined && each.id === id);
    const [chosen, ...others] = own.length > 0 ? own : named;
    if (open.length === 0) throw new Error(`No step of ${id} is waiting for approval.`);
    if (!chosen || others.length > 0) {
      const commands = open.map((each) => `\n  headrace ${action} ${shellWord(each.id)} ${shellWord(each.step)}`);
      const problem = chosen ? 'Several steps are waiting' : `Step "${step}" is not waiting`;
      throw new UsageError(`${problem} for approval. Choose one of:${commands.join('')}`);
    }
    await sendAnswer(client, chosen.id, { step: chosen.step, approved, by, reason: flags.reason });
    context.terminal.say(`${approved ? 'Approved' : 'Rejected'} ${chosen.step} of ${chosen.id}, as ${by}.`);
  });
}

export async function mark(context: Context, id: string, steps: string[], flags: MarkFlags): Promise<void> {
  const marking = { steps, by: authorIn(flags), reason: flags.reason, result: parseResult(flags.result) };
  await (await import('./run.js')).rerun(context, id, { mark: marking, json: flags.json });
}

function authorIn({ by = userName(), reason }: AuthorFlags): string {
  const fault = faultInAuthor({ by, reason });
  if (fault !== undefined) throw new UsageError(fault.replace(/^"(\w+)"/, '--$1'));
  return by;
}

function userName(): string {
  try {
    return userInfo().username;
  } catch {
    throw new UsageError('This user has no name on this machine. Say who you are with --by.');
  }
}

function parseResult(text: string | undefined): unknown {
  try {
    return text === undefined ? undefined : JSON.parse(text);
  } catch {
    throw new UsageError(`--result takes JSON, such as 42 or '"some text"', not ${JSON.stringify(text)}.`);
  }
}
