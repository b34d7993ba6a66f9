import { type DataType, DATE, type Field, showType, STRING } from '../dataset/data-type';
import { call, columnRef, type Expression, type Named } from '../dataset/expression';
import { copied, type Scan } from './scan';
import { concat, int, text, tryCast } from './sql';
import type { Source, Target } from './target';

/** One declared column's value on its way from a file. */
export interface Cell {
  readonly source: Source;
  readonly written: Expression;
  readonly missing: Expression;
  /** It is null where the value is missing, or does not fit. */
  readonly column: Named;
}

const EXAMPLES: Partial<Record<DataType['kind'], string>> = {
  timestamp: ' such as 2024-01-31 09:30:00',
  date: ' such as 2024-01-31',
};

/** Expressions that say what is wrong with a row of a file, and where. They are null if nothing is. */
export class Complaints {
  private readonly isCopy: boolean;
  private readonly place: Expression;

  constructor(
    file: string,
    scan: Scan,
    private readonly cells: readonly Cell[],
    private readonly target: Target,
  ) {
    this.isCopy = scan.kind === 'copy';
    this.place = this.isCopy ? concat(`${file}, line `, tryCast(copied('line'), STRING), ': ') : text(`${file}: `);
  }

  misfit(): Expression {
    const { column: partition, from } = this.target.partitionedBy ?? {};
    const ofCells = this.cells.flatMap(({ source: { field }, written, missing, column }) => {
      const { name, type, nullable } = field;
      const mayBeMissing = nullable || (name === partition && from !== undefined);
      return [
        ...(mayBeMissing ? [] : [missing, text(`it has no "${name}", which cannot be null.`)]),
        call('and', call('not', missing), call('isnull', columnRef(column.name))),
        concat(`"${name}" is `, this.shown(written), `, which is no ${showType(type)}${EXAMPLES[type.kind] ?? ''}.`),
        ...(name === partition ? notAPartition(field, columnRef(column.name)) : []),
      ];
    });
    const reads = this.target.samples ? [' It reads ', this.shown(call('get', copied('fields'), int(0))), '.'] : [];
    const ofRow = this.isCopy ? [call('isnotnull', copied('problem')), concat(copied('problem'), ...reads)] : [];
    return concat(this.place, call('when', ...ofRow, ...ofCells));
  }

  /** Of a value that can be read in two ways. Only a copy can have one. */
  doubt(): Expression | undefined {
    const reason = this.target.samples ? copied('doubt') : text('which is ambiguous.');
    const cases = this.cells.flatMap(({ source, written }) =>
      this.isCopy && 'typed' in source
        ? [
            call('=', copied('doubted'), int(source.typed)),
            concat(`"${source.field.name}" is `, this.shown(written), ', ', reason),
          ]
        : [],
    );
    return cases.length > 0 ? concat(this.place, call('when', ...cases)) : undefined;
  }

  private shown(value: Expression): Expression {
    return this.target.samples ? concat('"', call('left', tryCast(value, STRING), int(80)), '"') : text('a value');
  }
}

/** Conditions and complaints, by turns. */
function notAPartition({ name, type }: Field, value: Expression): Expression[] {
  const shown = tryCast(value, STRING);
  const asDate = call('regexp_replace', shown, text(String.raw`^(\d{4})(\d\d)(\d\d)$|.+`), text('$1-$2-$3'));
  const complaint = (what: string) => concat(`"${name}" is `, shown, `, which is no ${what}.`);
  if (type.kind === 'int') {
    return [call('and', call('isnotnull', value), call('isnull', tryCast(asDate, DATE))), complaint('day as YYYYMMDD')];
  }
  // In some zones, hours start at a quarter or at half past those of UTC.
  return type.kind === 'timestamp'
    ? [call('not', call('rlike', shown, text(':(00|15|30|45):00$'))), complaint('start of an hour')]
    : [];
}
