// From a file's own columns to declared rows.
import { operand } from '../dataset/column';
import { type DataType, showType, STRING } from '../dataset/data-type';
import type { Engine } from '../dataset/engine';
import { call, columnRef, type Expression, type Named } from '../dataset/expression';
import type { Plan } from '../dataset/plan';
import { rowAsJson } from '../dataset/row-json';
import { convert, notAPartition, partitionOf } from './casts';
import type { Source, Target } from './target';
import { COPIED, LOOK_CLOSER, type Scan } from './scan';
import { concat, int, refusing, text, tryCast } from './sql';

export interface Conformed {
  readonly rows: Plan;
  /** The `reason` and the `record` of each row that does not fit, if those are to be quarantined and can be told. */
  readonly rejects: Plan | undefined;
}

const copied = (name: string): Expression => ({ kind: 'field', input: columnRef(COPIED), name });

/** A value that does not fit raises an error that shows it, unless its row is to be quarantined. */
export async function conform(
  engine: Engine,
  file: string,
  scan: Scan,
  sources: readonly Source[],
  target: Target,
): Promise<Conformed> {
  const { where, fields, samples } = target;
  const isCopy = scan.kind === 'copy';
  const place = isCopy ? concat(`${file}, line `, tryCast(copied('line'), STRING), ': ') : text(`${file}: `);
  const shown = (value: Expression) =>
    samples ? concat('"', call('left', tryCast(value, STRING), int(80)), '"') : text('a value');

  // A row that cannot be split has no columns for SQL to see, so it passes the filter and is judged all the same.
  const ifSplit = (value: Expression, otherwise?: Expression) =>
    isCopy ? call('when', call('isnull', copied('problem')), value, ...(otherwise ? [otherwise] : [])) : value;
  const chosen: Plan =
    where === undefined
      ? scan.plan
      : { kind: 'filter', input: scan.plan, condition: ifSplit({ kind: 'sql', text: where }, operand(true).node) };
  const record = rowAsJson({ plan: chosen, types: new Map(scan.columns.map(({ name, type }) => [name, type])) }).node;
  const given = project(chosen, [
    ...sources.map((source, n) => ({
      name: `given${n}`,
      value:
        'sql' in source
          ? ifSplit({ kind: 'sql', text: source.sql })
          : columnRef(scan.columns[source.place]?.name ?? ''),
    })),
    {
      name: 'record',
      value: ifSplit(record, call('to_json', call('map', text('text'), call('get', copied('fields'), int(0))))),
    },
    ...(isCopy ? [{ name: COPIED, value: columnRef(COPIED) }] : []),
  ]);
  const types = (await engine.schema(given)).map(({ type }) => type);

  const columns = sources.map((source, n) => {
    const { field } = source;
    const [written, is = STRING] = [columnRef(`given${n}`), types[n]];
    const respelt = isCopy && 'typed' in source && field.type.kind !== 'string';
    const value = respelt ? call('get', copied('values'), int(source.typed)) : written;
    const parsed = is.kind === 'string' && field.type.kind !== 'string';
    const missing = parsed
      ? call('rlike', call('coalesce', value, text('')), text('^\\s*+\\z'))
      : call('isnull', value);
    return { source, written, missing, converted: convert(file, value, is, field, 'sql' in source), name: `value${n}` };
  });
  const converted = project(given, [
    ...[...sources.map((_, n) => `given${n}`), 'record', ...(isCopy ? [COPIED] : [])].map((name) => ({
      name,
      value: columnRef(name),
    })),
    ...columns.map(({ name, missing, converted: value }) => ({
      name,
      value: call('when', call('not', missing), value),
    })),
  ]);

  const { column: partition, from } = target.partitionedBy ?? {};
  const complaints = columns.flatMap(({ source: { field }, written, missing, name }) => [
    ...(field.nullable || (field.name === partition && from !== undefined)
      ? []
      : [missing, text(`it has no "${field.name}", which cannot be null.`)]),
    call('and', call('not', missing), call('isnull', columnRef(name))),
    concat(
      `"${field.name}" is `,
      shown(written),
      `, which is no ${showType(field.type)}${EXAMPLES[field.type.kind] ?? ''}.`,
    ),
    ...(field.name === partition ? notAPartition(field, columnRef(name)) : []),
  ]);
  const broken = concat(
    copied('problem'),
    ...(samples ? [' It reads ', shown(call('get', copied('fields'), int(0))), '.'] : []),
  );
  const complaint = concat(
    place,
    call('when', ...(isCopy ? [call('isnotnull', copied('problem')), broken] : []), ...complaints),
  );
  // What is ambiguous is no bad row: quarantining all such would only hide the question.
  const doubts = columns.flatMap(({ source, written }) =>
    isCopy && 'typed' in source
      ? [
          call('=', copied('doubted'), int(source.typed)),
          concat(
            place,
            `"${source.field.name}" is `,
            shown(written),
            ', ',
            samples ? copied('doubt') : text('which is ambiguous.'),
          ),
        ]
      : [],
  );
  const certain = doubts.length > 0 ? refusing(converted, call('when', ...doubts)) : converted;

  const sifts = target.options.badRows === 'quarantine' && scan.kind !== 'clean';
  const sifted = (test: string): Plan => ({ kind: 'filter', input: certain, condition: call(test, complaint) });
  const fitting = sifts
    ? sifted('isnull')
    : refusing(
        certain,
        scan.kind === 'clean' ? call('when', call('isnotnull', complaint), text(LOOK_CLOSER)) : complaint,
      );
  const valueOf = (name: string | undefined) => {
    const column = columns.find(({ source }) => source.field.name === name);
    return column
      ? columnRef(column.name)
      : operand(null, fields.find((field) => field.name === name)?.type ?? STRING).node;
  };
  return {
    rows: project(
      fitting,
      fields.map(({ name, type }) => ({
        name,
        value:
          name === partition && from !== undefined
            ? call('coalesce', valueOf(name), partitionOf(valueOf(from), type))
            : valueOf(name),
      })),
    ),
    rejects: sifts
      ? project(sifted('isnotnull'), [
          { name: 'reason', value: complaint },
          { name: 'record', value: columnRef('record') },
        ])
      : undefined,
  };
}

const project = (input: Plan, columns: readonly Named[]): Plan => ({ kind: 'project', input, columns });

const EXAMPLES: Partial<Record<DataType['kind'], string>> = {
  timestamp: ' such as 2024-01-31 09:30:00',
  date: ' such as 2024-01-31',
};
