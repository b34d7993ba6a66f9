// From a file's own columns to declared rows.
import { operand } from '../dataset/column';
import { type DataType, STRING } from '../dataset/data-type';
import type { Engine } from '../dataset/engine';
import { call, columnRef, type Expression, type Named } from '../dataset/expression';
import type { Plan } from '../dataset/plan';
import { rowAsJson } from '../dataset/row-json';
import { derivedPartition } from '../tables/partitions';
import { convert } from './casts';
import { type Cell, Complaints } from './complaints';
import { COPIED, copied, LOOK_CLOSER, type Scan } from './scan';
import { int, refusing, text } from './sql';
import type { Source, Target } from './target';

export interface Conformed {
  readonly rows: Plan;
  /** The `reason` and the `record` of each row that does not fit, if those are to be quarantined and can be told. */
  readonly rejects: Plan | undefined;
}

/** A value that does not fit raises an error that shows it, unless its row is to be quarantined. */
export async function conform(
  engine: Engine,
  file: string,
  scan: Scan,
  sources: readonly Source[],
  target: Target,
): Promise<Conformed> {
  const written = asWritten(scan, sources, target.where);
  const types = await engine.schema(written);
  const cells = sources.map((source, n) => cellOf(file, scan, source, n, types[n]?.type ?? STRING));
  const converted = project(written, [
    ...written.columns.map(({ name }) => kept(name)),
    ...cells.map(({ column }) => column),
  ]);

  const complaints = new Complaints(file, scan, cells, target);
  // What is ambiguous is no bad row: quarantining all such would only hide the question.
  const doubt = complaints.doubt();
  const certain = doubt ? refusing(converted, doubt) : converted;
  const misfit = complaints.misfit();
  const declared = (rows: Plan) => project(rows, declaredColumns(cells, target));

  if (scan.kind === 'clean') {
    return {
      rows: declared(refusing(certain, call('when', call('isnotnull', misfit), text(LOOK_CLOSER)))),
      rejects: undefined,
    };
  }
  if (target.options.badRows !== 'quarantine') return { rows: declared(refusing(certain, misfit)), rejects: undefined };
  const whereMisfit = (test: string): Plan => ({ kind: 'filter', input: certain, condition: call(test, misfit) });
  return {
    rows: declared(whereMisfit('isnull')),
    rejects: project(whereMisfit('isnotnull'), [{ name: 'reason', value: misfit }, kept('record')]),
  };
}

/** The rows that are wanted: each source's value as it is written, and the whole row for the quarantine. */
function asWritten(scan: Scan, sources: readonly Source[], where: string | undefined): Plan<'project'> {
  // A row that cannot be split has no columns for SQL to see, so it passes the filter and is judged all the same.
  const ifSplit = (value: Expression, ...otherwise: Expression[]) =>
    scan.kind === 'copy' ? call('when', call('isnull', copied('problem')), value, ...otherwise) : value;
  const condition = where === undefined ? undefined : ifSplit({ kind: 'sql', text: where }, operand(true).node);
  const input: Plan = condition ? { kind: 'filter', input: scan.plan, condition } : scan.plan;

  const record = rowAsJson({ plan: input, types: new Map(scan.columns.map(({ name, type }) => [name, type])) }).node;
  const unsplit = call('to_json', call('map', text('text'), call('get', copied('fields'), int(0))));
  return project(input, [
    ...sources.map((source, n) => ({
      name: `written${n}`,
      value:
        'sql' in source
          ? ifSplit({ kind: 'sql', text: source.sql })
          : columnRef(scan.columns[source.place]?.name ?? ''),
    })),
    { name: 'record', value: ifSplit(record, unsplit) },
    ...(scan.kind === 'copy' ? [kept(COPIED)] : []),
  ]);
}

function cellOf(file: string, scan: Scan, source: Source, n: number, type: DataType): Cell {
  const { field } = source;
  const written = columnRef(`written${n}`);
  const isParsed = type.kind === 'string' && field.type.kind !== 'string';
  const value =
    isParsed && scan.kind === 'copy' && 'typed' in source ? call('get', copied('values'), int(source.typed)) : written;
  const missing = isParsed
    ? call('rlike', call('coalesce', value, text('')), text('^\\s*+\\z'))
    : call('isnull', value);
  const converted = call('when', call('not', missing), convert(file, value, type, field, 'sql' in source));
  return { source, written, missing, column: { name: `value${n}`, value: converted } };
}

/** A column that the file does not give is null, but for the partition, which is derived. */
function declaredColumns(cells: readonly Cell[], { fields, partitionedBy }: Target): Named[] {
  const valueOf = (name: string, type: DataType) => {
    const cell = cells.find(({ source }) => source.field.name === name);
    return cell ? columnRef(cell.column.name) : operand(null, type).node;
  };
  return fields.map(({ name, type }) => {
    const from = fields.find((field) => field.name === partitionedBy?.from);
    const value = valueOf(name, type);
    if (!from || name !== partitionedBy?.column) return { name, value };
    const derived = derivedPartition(partitionedBy, valueOf(from.name, from.type), from.type, type);
    return { name, value: call('coalesce', value, derived) };
  });
}

const project = (input: Plan, columns: readonly Named[]): Plan<'project'> => ({ kind: 'project', input, columns });

const kept = (name: string): Named => ({ name, value: columnRef(name) });
