// What can change a table's rows, or hide their changes, with no word in the log. The table must then be copied again.
import { quoteAll } from '../../../errors';
import { hashJson } from '../../../plan/fingerprint';
import type { Position, TableState } from './position';
import type { Selection } from './selection';

export function stateOf(selection: Selection, membership: string): TableState {
  const { files, lastColumn } = selection.source;
  return { membership, files: hashJson(files), columns: hashOfColumns(selection, lastColumn), lastColumn };
}

/** In words that follow the table's name. */
export function unloggedChange(selection: Selection, membership: string, before: Position): string | undefined {
  const { source, columns } = selection;
  if (before.files !== hashJson(source.files)) {
    return 'has been made anew, truncated or rewritten, or has other partitions';
  }
  if (before.membership !== membership) {
    return 'has been out of the publication, or that was altered, or its server was restored';
  }
  if (before.columns !== hashOfColumns(selection, before.lastColumn)) {
    return 'has other columns, or another declaration';
  }

  const added = source.columns.filter(({ number }) => number > before.lastColumn);
  // The log cannot tell a column from an earlier one of its name.
  if (added.length < source.lastColumn - before.lastColumn) return 'has gained a column and lost it again';
  const filled = columns
    .map(({ inPostgres }) => inPostgres)
    .filter((column) => added.includes(column) && (column.fillsOldRows || column.generated));
  return filled.length > 0
    ? `has gained ${quoteAll(filled.map(({ name }) => name))}, with values in old rows`
    : undefined;
}

function hashOfColumns({ columns, key, conventions }: Selection, last: number): string {
  const described = columns.flatMap(({ inPostgres: { number, name, typeId, definition }, field }) =>
    number > last ? [] : [[number, name, typeId, definition, field.name]],
  );
  return hashJson([described, key.map(({ inPostgres }) => inPostgres.number), conventions.assumeZone]);
}
