import { postgresUrl } from 'headrace';
import { z } from 'zod';
import { entities } from './sources';

/** It changes how rows get into the vault, and not which day's snapshots are done. */
const incidental = true;
const flag = (description: string) => z.boolean().default(false).describe(description);

export const params = z.object({
  sourceUrl: postgresUrl().optional().meta({
    incidental,
    env: 'BANK_SOURCE_URL',
    description: 'the bank, as postgres://user:password@host/database. Without it, only staged files are loaded',
  }),
  slot: z
    .string()
    .regex(/^[a-z\d_]{1,63}$/, 'it must be 1 to 63 lower-case letters, digits and _')
    .optional()
    .meta({
      incidental,
      env: 'BANK_SLOT',
      description: "capture from the bank's log through this slot, and so see deletes",
    }),
  stagingPath: z.string().min(1).optional().meta({
    incidental,
    path: true,
    env: 'STAGING_PATH',
    description: 'the folder of staged files; by default "staging" in the worker\'s',
  }),
  mode: z
    .enum(['full', 'incremental'])
    .default('incremental')
    .meta({ incidental, description: 'full reads the whole source and all staged files again' }),
  overlapMinutes: z
    .int()
    .min(1)
    .max(525_600)
    .default(10)
    .meta({ incidental, description: 'how late a row may commit and still be found' }),
  recordSource: z
    .string()
    .min(1)
    .max(200)
    .default('PostgreSQL')
    .meta({ incidental, description: 'for the column record_source' }),
  entity: z
    .enum(entities.map(({ source }) => source.name))
    .optional()
    .describe('just the tables that come from this one'),
  buildPit: flag('just silver'),
  loadDimensions: flag('just gold'),
  rebuildAll: flag('silver and gold anew from bronze'),
  fullRefresh: flag('the same as --rebuild-all'),
});

export type Params = z.output<typeof params>;

/** A scheduled run has no input, and goes by its worker's environment. */
export function slotOf({ slot = process.env.BANK_SLOT }: Pick<Params, 'slot'>): string | undefined {
  return slot === '' ? undefined : slot;
}
