// What the conversions of all types have in common: nulls, and how they complain.
import { type DataType, type Slot, STRING } from '../plan/data-type';
import { call, type Expression } from '../plan/expression';
import type { Origin } from './conventions';
import { concat, int, isNull, matches, text, tryCast, when } from './sql';

/** Where a value is, such as `items[2].price`. Places in a list are known only to Spark. */
export type Path = readonly (string | Expression)[];

/** From one type to another. */
export interface Converter {
  /** Null for a null, and for a value of which any part does not fit. */
  readonly value: (given: Expression) => Expression;
  /** About a value that is not null, and does not fit. */
  readonly errorText: (given: Expression, at: Path, written?: Expression) => Expression;
  /** Whether every value fits. */
  readonly isTotal: boolean;
  readonly absent: readonly string[];
}

/** For what is inside a nested value, which is at this path. */
export type ConverterOf = (from: DataType, to: DataType, path: string) => Converter;

export interface SlotConverter extends Pick<Converter, 'value' | 'errorText' | 'absent'> {
  readonly isBad: (given: Expression, converted: Expression) => Expression | undefined;
}

/** Adds the rule for nulls. Blank text is a null wherever something other than text is declared. */
export function slotOf(from: DataType, to: Slot, converter: Converter): SlotConverter {
  const isParsed = from.kind === 'string' && to.type.kind !== 'string';
  const isMissing = (given: Expression) =>
    isParsed ? matches(call('coalesce', given, text('')), String.raw`^\s*+\z`) : isNull(given);
  return {
    absent: converter.absent,
    // No other type makes anything of blank text.
    value: (given) =>
      isParsed && to.type.kind === 'binary'
        ? when(call('not', isMissing(given)), converter.value(given))
        : converter.value(given),
    isBad(given, converted) {
      if (!to.nullable) return isNull(converted);
      return converter.isTotal ? undefined : call('and', isNull(converted), call('not', isMissing(given)));
    },
    errorText(given, at, written) {
      const ofValue = converter.errorText(given, at, written);
      return to.nullable ? ofValue : when(isMissing(given), cannotBeNull(at), ofValue);
    },
  };
}

export const cannotBeNull = (at: Path) => concat('it has no "', ...at, '", which cannot be null.');

export function misfit(at: Path, value: Expression, what: string, origin: Origin, ...advice: Expression[]): Expression {
  return concat('"', ...at, '" is ', shown(value, origin), `, which is no ${what}.`, ...advice);
}

/** For a message: short, and only if the source lets its values be shown. */
export function shown(value: Expression, { samples }: Pick<Origin, 'samples'>): Expression {
  const valid = call('make_valid_utf8', tryCast(value, STRING));
  return samples ? concat('"', call('left', valid, int(80)), '"') : text('a value');
}
