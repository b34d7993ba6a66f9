// The replication slots that pipelines have made. One that nobody advances keeps the log until the server's disk is full.
import type { Pipeline } from '../dag/pipeline';
import { megabytes } from '../graph/figures';
import { MINUTE } from '../graph/time/duration';
import type { SlotName, SlotRecord } from '../records/slots';
import { shellWord } from '../sparkutils/errors';
import { anySignal } from '../sparkutils/signals';
import { parseLsn, type Position } from '../sparkutils/sources/postgres/log/position';
import { dropPublication } from '../sparkutils/sources/postgres/log/publication';
import { advanceSlot, dropSlot, findSlot } from '../sparkutils/sources/postgres/log/slot';
import { withClient } from '../sparkutils/sources/postgres/session';
import { parsePostgresUrl } from '../sparkutils/sources/postgres/url';
import { addressOf, type Services } from './services';

type Access = Pick<Services, 'records' | 'passwordFor'>;

/** Lets go of what all of these positions have passed. It returns the lag that is left. */
export async function advance(
  { url, name }: SlotName,
  positions: readonly Position[],
  access: Access,
  signal: AbortSignal,
): Promise<number> {
  const address = addressOf(url, access);
  const [least] = positions.map(({ lsn }) => lsn).sort((a, b) => Number(parseLsn(a) - parseLsn(b)));
  const slot = await withClient({ address, signal }, `The slot ${name} cannot be advanced`, async (client) => {
    if (least !== undefined) await advanceSlot(client, name, least);
    return findSlot(client, name);
  });
  await access.records.slots.noteLook({ url: address.url, name }, { lagBytes: slot?.lagBytes ?? null });
  return slot?.lagBytes ?? 0;
}

/** The address as its pipeline has it. That may have a password, which no record does. */
export function urlOf({ url, pipeline }: SlotRecord, pipelines: readonly Pipeline[]): string {
  const uses = pipelines.find(({ name }) => name === pipeline)?.slots ?? [];
  return uses.find((use) => parsePostgresUrl(use.url)?.url === url)?.url ?? url;
}

/** Asks the server of each slot on record that has not been looked at since `sinceMs`. */
export async function lookAtSlots(
  pipelines: readonly Pipeline[],
  access: Access,
  { signal, sinceMs = Infinity }: { readonly signal: AbortSignal; readonly sinceMs?: number },
): Promise<SlotRecord[]> {
  const { slots } = access.records;
  for (const slot of await slots.all()) {
    if (slot.lookedMs > sinceMs) continue;
    const session = {
      address: addressOf(urlOf(slot, pipelines), access),
      signal: anySignal(signal, AbortSignal.timeout(MINUTE)),
    };
    const found = await withClient(session, `The slot ${slot.name} cannot be looked at`, (client) =>
      findSlot(client, slot.name),
    ).then(
      (own) => (own?.isLost ? { problem: describeLoss(slot) } : { lagBytes: own?.lagBytes ?? null }),
      (error: unknown) => ({ problem: (error as Error).message }),
    );
    signal.throwIfAborted();
    await slots.noteLook(slot, found);
  }
  return slots.all();
}

/** What is wrong with it, if anything. */
export function troubleWith(slot: Omit<SlotRecord, 'lookedMs'>): string | undefined {
  return slot.problem ?? ((slot.lagBytes ?? 0) > slot.maxLagBytes ? describeLag(slot) : undefined);
}

export const describeLag = ({
  name,
  url,
  pipeline,
  lagBytes,
}: Pick<SlotRecord, 'name' | 'url' | 'pipeline' | 'lagBytes'>) =>
  `The slot ${name} keeps ${megabytes(lagBytes ?? 0)} of the log on the disk of ${url}. Run ${pipeline} more often, or let it go: headrace slot drop ${shellWord(name)}`;

const describeLoss = ({ name, pipeline }: SlotRecord) =>
  `PostgreSQL has stopped keeping the log for the slot ${name}. The next run of ${pipeline} copies its tables again.`;

/** Says which of the slot and its publication were there, and are gone now. */
export async function removeSlot({ url, name }: SlotName, access: Access, signal: AbortSignal) {
  const address = addressOf(url, access);
  const dropped = await withClient({ address, signal }, `The slot ${name} cannot be dropped`, async (client) => {
    const slot = (await findSlot(client, name)) !== undefined;
    if (slot) await dropSlot(client, name);
    return { slot, publication: await dropPublication(client, name) };
  });
  await access.records.slots.forget({ url: address.url, name });
  return dropped;
}
