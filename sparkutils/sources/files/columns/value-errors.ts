// Expressions that say what is wrong with a row of a file, and where. They are null if nothing is.
import type { Conversion } from '../../../convert/convert';
import { shown } from '../../../convert/converter';
import { concat, int, text, tryCast, when } from '../../../convert/sql';
import { DATE, type Field, STRING } from '../../../plan/data-type';
import { anyOf, call, columnRef, type Expression } from '../../../plan/expression';
import { copied, type Scan } from '../text/scan';
import type { Target } from './target';

/** One declared column's value on its way from a file. */
export interface Cell extends Conversion {
  readonly field: Field;
  /** Of the column that holds its value. */
  readonly name: string;
}

/** A column of the file that a copy has respelt, by its number there. */
export interface Normalization {
  readonly name: string;
  readonly typed: number;
  readonly written: Expression;
}

type Case = readonly [condition: Expression, errorText: Expression];

export class ValueErrors {
  private readonly isCopy: boolean;
  private readonly place: Expression;

  constructor(
    file: string,
    scan: Scan,
    private readonly target: Target,
  ) {
    this.isCopy = scan.kind === 'copy';
    this.place = this.isCopy ? concat(`${file}, line `, tryCast(copied('line'), STRING), ': ') : text(`${file}: `);
  }

  isBad(cells: readonly Cell[]): Expression | undefined {
    const conditions = this.cases(cells).map(([condition]) => condition);
    return conditions.length > 0 ? balanced(conditions) : undefined;
  }

  /** Of a row that is bad. */
  misfit(cells: readonly Cell[]): Expression {
    const cases = this.cases(cells).flatMap(([condition, errorText]) => [condition, errorText]);
    return concat(this.place, when(...cases));
  }

  /** Of a value that can be read in two ways. Only a copy can have one. */
  doubt(columns: readonly Normalization[]): Expression | undefined {
    const reason = this.target.samples ? copied('doubt') : text('which is ambiguous.');
    const cases = columns.flatMap(({ name, typed, written }) => [
      call('=', copied('doubted'), int(typed)),
      concat(`"${name}" is `, shown(written, this.target), ', ', reason),
    ]);
    return this.isCopy && cases.length > 0 ? concat(this.place, when(...cases)) : undefined;
  }

  private cases(cells: readonly Cell[]): Case[] {
    const ofCells = cells.flatMap(({ field, name, isBad, errorText }): Case[] => {
      const condition = isBad(columnRef(name));
      return [
        ...(condition ? [[condition, errorText] as const] : []),
        ...(field.name === this.target.partitionedBy?.column ? notAPartition(field, columnRef(name)) : []),
      ];
    });
    if (!this.isCopy) return ofCells;
    const line = shown(call('get', copied('fields'), int(0)), this.target);
    const reads = this.target.samples ? [' It reads ', line, '.'] : [];
    return [[call('isnotnull', copied('problem')), concat(copied('problem'), ...reads)], ...ofCells];
  }
}

/** A chain of one condition for each of thousands of columns would be too deep for Spark. */
function balanced(conditions: readonly Expression[]): Expression {
  const half = conditions.length >> 1;
  return anyOf(half < 8 ? conditions : [balanced(conditions.slice(0, half)), balanced(conditions.slice(half))]);
}

function notAPartition({ name, type }: Field, value: Expression): Case[] {
  const shown = tryCast(value, STRING);
  const asDate = call('regexp_replace', shown, text(String.raw`^(\d{4})(\d\d)(\d\d)$|.+`), text('$1-$2-$3'));
  const errorText = (what: string) => concat(`"${name}" is `, shown, `, which is no ${what}.`);
  if (type.kind === 'int') {
    const isNoDay = call('and', call('isnotnull', value), call('isnull', tryCast(asDate, DATE)));
    return [[isNoDay, errorText('day as YYYYMMDD')]];
  }
  // In some zones, hours start at a quarter or at half past those of UTC.
  return type.kind === 'timestamp'
    ? [[call('not', call('rlike', shown, text(':(00|15|30|45):00$'))), errorText('start of an hour')]]
    : [];
}
