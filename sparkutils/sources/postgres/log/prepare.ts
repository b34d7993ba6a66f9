// Readying a server for a capture from its log.
import type { Client } from 'pg';
import { DataError } from '../../../errors';
import { awaitWriters, inspectPublication, lacksOfTables } from './publication';
import { select, type Subscription } from './selection';
import { advanceSlot, createSlot, dropSlot, findSlot, lacksOfServer, type Slot } from './slot';
import { describeSource, type SourceTable } from './source-table';

export interface Prepared {
  readonly slot: Slot & { readonly isNew: boolean };
  /** In the order of the subscriptions. `membership` is empty for a table that is not published. */
  readonly tables: readonly { readonly source: SourceTable; readonly membership: string }[];
}

/** The tables, the publication, and all that an administrator has to do first. It changes nothing. */
export async function inspectSource(client: Client, slot: string, names: readonly string[]) {
  const ofServer = await lacksOfServer(client, slot);
  const tables: SourceTable[] = [];
  for (const name of names) tables.push(await describeSource(client, name));
  const publication = await inspectPublication(client, slot, tables);
  return { tables, publication, lacks: [...ofServer, ...lacksOfTables(publication, tables)] };
}

/** Makes the publication and the slot, as far as they are missing. `beforeSlot` is called once nothing stands in the way. */
export async function prepare(
  client: Client,
  name: string,
  subscriptions: readonly Subscription[],
  beforeSlot: () => Promise<void>,
): Promise<Prepared> {
  const names = subscriptions.map(({ table }) => table);
  const { tables, publication, lacks } = await inspectSource(client, name, names);
  if (lacks.length > 0) throw new DataError(`PostgreSQL is not ready for a capture from its log. ${lacks.join(' ')}`);
  // A mistake in a declaration should leave no slot behind.
  tables.forEach((source, place) => select(source, subscriptions[place] as Subscription));
  const found = await findSlot(client, name);
  if (found && publication.id === undefined && subscriptions.every(({ position }) => !position)) {
    throw new DataError(
      `The slot ${name} has no publication of its name, so it may be another program's. Choose another name, or drop it.`,
    );
  }
  await beforeSlot();

  // The publication comes first, since the log cannot be read where it did not exist yet.
  if (publication.statements.length > 0) await client.query(publication.statements.join('; '));
  if (found?.isLost) await dropSlot(client, name);
  const isNew = !found || found.isLost;
  if (isNew) await createSlot(client, name);

  const { id: current, members } = await inspectPublication(client, name, tables);
  // Every table is then copied, and the slot may be from before the publication.
  const startsOver = !subscriptions.some(({ position }) => position?.membership.startsWith(`${current} `));
  if (startsOver && !isNew) await advanceSlot(client, name);
  const followed = tables.filter(({ obstacle }) => obstacle === undefined);
  const hidden = followed.find(({ id }) => !members.has(id));
  if (hidden) {
    throw new DataError(`The publication ${name} has ${hidden.name} only as a partition. Capture its table instead.`);
  }
  const isJoining = (table: SourceTable) =>
    subscriptions[tables.indexOf(table)]?.position?.membership !== members.get(table.id);
  await awaitWriters(client, followed.filter(isJoining));
  return {
    slot: { ...((await findSlot(client, name)) as Slot), isNew },
    tables: tables.map((source) => ({ source, membership: members.get(source.id) ?? '' })),
  };
}
