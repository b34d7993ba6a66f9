// Listing and dropping replication slots.
import { megabytes } from '../../graph/figures';
import { alignColumns, printable } from '../../sparkutils/dataset/text-table';
import { inWords } from '../../sparkutils/errors';
import { lookAtSlots, removeSlot, troubleWith, urlOf } from '../../state/slots';
import { withServices } from '../../workers/services';
import type { Context } from '../context';
import { UsageError } from '../usage-error';

/** A slot must be within reach whatever state the code is in. The pipelines only add the passwords that they hold. */
const pipelinesOf = (context: Context) => context.pipelines().catch(() => []);

export async function list(context: Context, { json = false }): Promise<void> {
  const { settings, stack, terminal } = context;
  const pipelines = await pipelinesOf(context);
  const slots = await withServices(settings, stack, (services) => lookAtSlots(pipelines, services, terminal));
  if (json) {
    const shown = slots.map(({ name, url, pipeline, tables, lagBytes, problem }) => ({
      name,
      url,
      pipeline,
      tables,
      lagBytes,
      problem,
    }));
    return terminal.print(JSON.stringify(shown, null, 2));
  }
  if (slots.length === 0) return terminal.say("No run has read PostgreSQL's log.");
  const lines = slots.map(({ name, url, pipeline, lagBytes, problem }) => [
    name,
    printable(url),
    pipeline,
    problem !== null ? 'unknown' : lagBytes === null ? 'no slot' : megabytes(lagBytes),
  ]);
  await terminal.print(
    alignColumns([['slot', 'database', 'pipeline', 'lag'], ...lines], [false, false, false, true]).join('\n'),
  );
  for (const trouble of slots.flatMap((slot) => troubleWith(slot) ?? [])) terminal.say(trouble);
}

export async function drop(
  context: Context,
  name: string,
  { sourceUrl }: { readonly sourceUrl?: string },
): Promise<void> {
  const { settings, stack, terminal } = context;
  const pipelines = await pipelinesOf(context);
  const dropped = await withServices(settings, stack, async (services) => {
    const [known, ...others] = (await services.records.slots.all()).filter((slot) => slot.name === name);
    const url = sourceUrl ?? (others.length === 0 && known && urlOf(known, pipelines));
    if (url) return removeSlot({ url, name }, services, terminal.signal);
    const problem = known ? `Several databases have a slot ${name}` : `No run has used a slot ${name}`;
    throw new UsageError(`${problem}. Name its database with --source-url.`);
  });
  const parts = Object.entries(dropped).flatMap(([part, isGone]) => (isGone ? `the ${part}` : []));
  if (parts.length === 0) return terminal.say(`The database has no slot ${name}.`);
  await terminal.print(`Dropped ${inWords(parts)} ${name}. A run that uses it again begins with a new copy.`);
}
