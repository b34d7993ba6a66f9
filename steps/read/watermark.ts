// Where a read by watermark begins.
import type { ReadStep, WriteStep } from '../../dag/step';
import type { CheckOutcome } from '../../graph/results';
import type { Increment } from '../../graph/run-plan';
import type { Series } from '../../records/intervals';
import type { Table } from '../../sparkutils';
import { quoteAll } from '../../sparkutils/errors';
import { type SourceChanges, sourceChanges } from '../../sparkutils/sources/table/changes';
import { type Mark, type Since, sinceMark } from '../../sparkutils/sources/table/watermark';
import { spelledAsInProduction } from '../../sparkutils/tables/environment-name';
import { isMerge } from '../../sparkutils/tables/write-mode';
import {
  forgetIfDropped,
  forgetRolledBack,
  pinProduction,
  type TableAccess,
  underLease,
  wasPublished,
} from '../../state/table-records';
import { type StepContext, tableAccessOf } from '../runtime/context';
import { warning } from '../runtime/warnings';
import { writeFedBy } from './define';

/** For each table that a step reads by watermark, where it goes on from. Where it gets to is not known yet. */
export async function beginIncrements(
  step: ReadStep,
  tables: readonly { key: string; table: Table; version: string | null }[],
  context: StepContext,
): Promise<{ increments: Increment[]; warnings: CheckOutcome[] }> {
  const { watermark } = step;
  if (!watermark) return { increments: [], warnings: [] };
  const { column } = watermark;
  const platform = context.platform();
  const write = writeFedBy(step, context.steps);
  const begun = await Promise.all(
    tables.map(async ({ key, table, version }) => {
      const source = platform.qualify(table.name);
      const reader = readerOf(context.series, source, column);
      const increment = { key, source, column, reader, to: null };
      const mark = await currentMark(write, reader, tableAccessOf(context));
      if (!mark) return { increment: { ...increment, from: null }, warnings: [] };

      const [since, changes] = await Promise.all([
        sinceMark(platform, table, watermark, mark),
        sourceChanges(platform, { table, version, column }, mark),
      ]);
      // With no version to compare with, every row would be read again. Only a merge can take that.
      const reset = changes.past !== undefined && (since.version !== null || isMerge(write.mode));
      const from: Since = { ...since, ...(reset && { reset }) };
      const said = sentencesOn(changes, from, platform.qualify(write.table.name));
      const warnings = said.length > 0 ? [warning(step, 'watermark', source, said.join(' Also, '))] : [];
      return { increment: { ...increment, from }, warnings };
    }),
  );
  return { increments: begun.map(({ increment }) => increment), warnings: begun.flatMap(({ warnings }) => warnings) };
}

/** Not by the step's name, or renaming it would read everything again. It is the same in every environment. */
export const readerOf = ({ pipeline, variant }: Series, source: string, column: string) =>
  JSON.stringify([pipeline, variant, spelledAsInProduction(source), column]);

function sentencesOn({ past, gained }: SourceChanges, { version, reset }: Since, target: string): string[] {
  const startOver = `To read all rows again, drop ${target}.`;
  const sentences: string[] = [];
  if (past) {
    const what = past === 'behind' ? 'its greatest value has fallen below the watermark' : `it was ${past}`;
    const taken = !reset
      ? 'Rows below the overlap are not read, and those in it are read again.'
      : version === null
        ? 'All its rows are read.'
        : 'All rows that it did not have then are read.';
    sentences.push(`${what} since it was last read. ${taken} Rows that it has lost stay in ${target}. ${startOver}`);
  } else if (version === null) {
    sentences.push(
      'the version that was read last is gone, so the rows at the watermark and in the overlap are read again.',
    );
  }
  if (gained.length > 0) {
    sentences.push(`it has gained ${quoteAll(gained)}, which the rows that were read earlier lack. ${startOver}`);
  }
  return sentences;
}

/** The mark that goes with what a write's table holds now. The reader's earlier runs must all have closed. */
export async function currentMark(
  write: Pick<WriteStep, 'table'>,
  reader: string,
  tables: TableAccess,
): Promise<Mark | null> {
  const table = tables.platform.qualify(write.table.name);
  const { watermarks } = tables.records;
  await pinProduction(table, tables);
  if (!(await forgetIfDropped(table, tables))) return null;

  return underLease(table, tables, async (platform) => {
    await forgetRolledBack(table, { ...tables, platform });
    for (const id of await watermarks.pending(table, reader)) {
      await ((await wasPublished(table, id, platform)) ? watermarks.confirm(table, id) : watermarks.forget(table, id));
    }
    // Someone has dropped the table and made it again.
    if ((await platform.store.describe(platform.engine, table))?.version === null) await watermarks.forget(table);
    return watermarks.current(table, reader);
  });
}
