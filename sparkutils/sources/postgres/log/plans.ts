// One table's changes as they are staged, and what they come to in the end.
import { partedByFit } from '../../../convert/bad-rows';
import type { Origin } from '../../../convert/conventions';
import { convert } from '../../../convert/convert';
import { concat, int, isNull, long, text, when } from '../../../convert/sql';
import { type Field, lenient } from '../../../plan/data-type';
import { call, columnRef, type Expression, type Named } from '../../../plan/expression';
import { filter, type Plan } from '../../../plan/plan';
import type { Taken } from '../columns';
import type { RawChanges } from './batches';
import { CHANGE_NUMBER, CHANGE_TYPE, WAS_LOOKED_UP } from './change-columns';
import type { TableReader } from './table-reader';

/** In their order, and in one partition. A version that was looked up is left out unless it is its key's last. */
export function changesIn(changes: RawChanges, { selection, hasLookUps }: TableReader): Plan {
  const keys = selection.key.map(({ column }) => column.raw);
  const kept = hasLookUps
    ? filter(withRecency(changes, keys), call('or', call('not', WAS_LOOKED_UP), IS_LAST))
    : changes.plan;
  const order = [{ by: CHANGE_NUMBER, descending: false, nullsFirst: true }];
  return { kind: 'sort', input: { kind: 'coalesce', input: kept, partitions: 1 }, keys: order, withinPartitions: true };
}

/**
 * The rows of the table's copy, or else each key's last version. With a `flag`, that column says which are deletes.
 * A value that does not fit is an error, unless a later version has replaced it.
 */
export function netChangesIn(changes: RawChanges, reader: TableReader, origin: Origin, flag: string | undefined): Plan {
  const { columns, key } = reader.selection;
  const conversionOf = ({ column: { spelt, raw, type } }: Taken, to: Field) =>
    convert(spelt?.value ?? raw, spelt?.type ?? type, to, origin);
  // Two spellings of a number, such as 1.0 and 1.00, are one key. One that does not fit goes by its text.
  const keys = key.flatMap((each) => {
    if (!['decimal', 'double', 'float'].includes(each.column.type.kind)) return each.column.raw;
    const { value } = conversionOf(each, lenient(each.field));
    return [value, when(isNull(value), each.column.raw)];
  });
  const input = reader.copied
    ? filter(changes.plan, call('>', CHANGE_NUMBER, long(reader.copied.start)))
    : filter(withRecency(changes, keys), IS_LAST);

  const cells = columns.map((each) => ({ ...each, ...conversionOf(each, each.field), name: `value${each.place}` }));
  const cases = cells.flatMap(({ name, isBad, errorText }) => {
    const condition = isBad(columnRef(name));
    // A delete needs only its key. If that does not fit, the copy cannot have the row.
    return condition ? [[call('and', call('not', IS_DELETE), condition), errorText] as const] : [];
  });
  const converted: Plan = {
    kind: 'project',
    input,
    columns: [...allColumns(changes), ...cells.map(({ name, value }) => ({ name, value }))],
  };
  const which = key.flatMap(({ column, field }, index) => [
    index > 0 ? ' and ' : ' where ',
    `${field.name} is `,
    column.raw,
  ]);
  const reason = concat(
    `A row of ${origin.name}`,
    ...(origin.samples ? which : []),
    ' does not fit: ',
    when(...cases.flat()),
  );
  const kept = cells.map(({ field, name }) => ({ name: field.name, value: columnRef(name) }));
  const { rows } = partedByFit(converted, flag === undefined ? kept : [...kept, { name: flag, value: IS_DELETE }], {
    conditions: cases.map(([condition]) => condition),
    reason,
    record: undefined,
  });
  const hasKey = key.map(({ field }) => call('isnotnull', columnRef(field.name)));
  return flag === undefined ? rows : hasKey.reduce(filter, rows);
}

const IS_DELETE = call('=', CHANGE_TYPE, text('delete'));
const IS_LAST = call('=', columnRef('recency'), int(1));

function withRecency(changes: RawChanges, partitionBy: readonly Expression[]): Plan {
  const orderBy = [{ by: CHANGE_NUMBER, descending: true, nullsFirst: false }];
  const recency: Expression = { kind: 'window', input: call('row_number'), partitionBy, orderBy, frame: undefined };
  return {
    kind: 'project',
    input: changes.plan,
    columns: [...allColumns(changes), { name: 'recency', value: recency }],
  };
}

const allColumns = ({ columns }: RawChanges): Named[] => columns.map((name) => ({ name, value: columnRef(name) }));
