// What users say of the log that a capture or a replication reads.
import { DefinitionError } from '../../dag/definition-error';
import type { SlotUse } from '../../dag/step';
import { requireWhole } from '../../dag/step-options';
import { SLOT_NAME } from '../../sparkutils/sources/postgres/log/slot';
import { quoteTable } from '../../sparkutils/sources/postgres/relation';

/** The log of a PostgreSQL database, as one of its replication slots keeps it. */
export interface PostgresLog {
  /** Such as `postgres://user@host:5432/database`. */
  readonly url: string;
  /** The name of the slot and of its publication, which are made if they are missing. Each step needs its own. */
  readonly slot: string;
  /** Copy every table again, whatever has been read before. */
  readonly full?: boolean | undefined;
  /** Headrace warns once the slot keeps more of the log than this. The default is 1,024. */
  readonly maxLagMb?: number | undefined;
}

export function slotUseOf(step: string, source: PostgresLog, tables: readonly string[]): SlotUse {
  const { url, slot: name, maxLagMb = 1024, full = false } = Object(source) as Partial<PostgresLog>;
  if (typeof url !== 'string' || typeof name !== 'string' || !SLOT_NAME.test(name)) {
    throw new DefinitionError(`Step "${step}" needs a url, and a slot of 1 to 63 lower-case letters, digits and _.`);
  }
  tables.forEach(quoteTable);
  const maxLagBytes = requireWhole(`The maxLagMb of step "${step}"`, maxLagMb, 100_000_000) * 2 ** 20;
  return { url, name, tables, maxLagBytes, full };
}
