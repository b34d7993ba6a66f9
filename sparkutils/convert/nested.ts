// Conversions of lists, maps and structs. Fields are matched by name, and one part that does not fit spoils the whole.
import { DataError } from '../errors';
import { type DataType, type Field, showType, type Slot, STRING, VOID } from '../plan/data-type';
import { anyOf, call, type Expression } from '../plan/expression';
import type { Origin } from './conventions';
import { type Converter, type ConverterOf, type Path, shown, slotOf } from './converter';
import { findByName, loosely, looselyInSpark } from './names';
import { concat, fieldOf, int, lambda, notNull, once, text, tryCast, when } from './sql';

const not = (condition: Expression) => call('not', condition);
const sizeOf = (list: Expression) => call('size', list);

/** Undefined if the two have different shapes. */
export function nested(
  from: DataType,
  to: DataType,
  converterOf: ConverterOf,
  path: string,
  origin: Origin,
): Converter | undefined {
  if (from.kind === 'array' && to.kind === 'array') {
    return list(from.element.type, to.element, converterOf, `${path}[]`);
  }
  if (to.kind === 'struct' && from.kind === 'struct') {
    return struct(ownFields(from.fields, to.fields, path, origin), converterOf, path);
  }
  if (to.kind === 'struct' && from.kind === 'map' && from.key.kind === 'string') {
    return struct(entries(from.value.type, to.fields), converterOf, path);
  }
  return from.kind === 'map' && to.kind === 'map' ? map(from, to, converterOf, path, origin) : undefined;
}

interface ListConverter extends Converter {
  /** With the path of the item at a place. */
  readonly errorTextAt: (given: Expression, at: (place: Expression) => Path) => Expression;
}

function list(from: DataType, to: Slot, converterOf: ConverterOf, path: string): ListConverter {
  const item = slotOf(from, to, converterOf(from, to.type, path));
  const convertAll = (given: Expression) => call('transform', given, lambda(item.value));
  const isTotal = item.isBad(int(0), int(0)) === undefined;
  const isBad = (given: Expression, converted: Expression) => item.isBad(given, converted) ?? call('isnull', int(0));
  const errorTextAt: ListConverter['errorTextAt'] = (given, at) => {
    const ofEach = lambda((each, place) => when(isBad(each, item.value(each)), item.errorText(each, at(place))));
    return call('get', call('array_compact', call('transform', given, ofEach)), int(0));
  };
  return {
    isTotal,
    absent: item.absent,
    value: (whole) =>
      isTotal
        ? convertAll(whole)
        : once(whole, (given) =>
            once(convertAll(given), (all) => {
              const verdicts = call('zip_with', given, all, lambda(isBad));
              return when(not(call('array_max', call('array_append', verdicts, call('isnull', given)))), all);
            }),
          ),
    errorTextAt,
    errorText: (given, at) => errorTextAt(given, (place) => [...at, '[', tryCast(place, STRING), ']']),
  };
}

type MapType = DataType & { kind: 'map' };

function map(from: MapType, to: MapType, converterOf: ConverterOf, path: string, origin: Origin): Converter {
  const keys = list(from.key, { type: to.key, nullable: false }, converterOf, `${path} (a key)`);
  const values = list(from.value.type, to.value, converterOf, `${path}[]`);
  const [keysOf, valuesOf] = [
    (given: Expression) => call('map_keys', given),
    (given: Expression) => call('map_values', given),
  ];
  return {
    isTotal: false,
    absent: values.absent,
    value: (whole) =>
      once(whole, (given) =>
        once(keys.value(keysOf(given)), (all) => {
          const areDistinct = call('=', sizeOf(call('array_distinct', all)), sizeOf(all));
          return when(areDistinct, call('map_from_arrays', all, values.value(valuesOf(given))));
        }),
      ),
    errorText: (given, at) =>
      call(
        'coalesce',
        keys.errorTextAt(keysOf(given), () => [...at, ' (a key)']),
        values.errorTextAt(valuesOf(given), (place) => {
          const key = call('left', tryCast(call('get', keysOf(given), place), STRING), int(80));
          return [...at, '[', origin.samples ? key : '', ']'];
        }),
        concat('"', ...at, '" is ', shown(given, origin), `, in which two keys are the same ${showType(to.key)}.`),
      ),
  };
}

/** Where a declared field is in what a source has for a struct. */
interface Member {
  readonly field: Field;
  /** It is void if the source has no such field. */
  readonly from: DataType;
  readonly read: (given: Expression) => Expression;
  /** Whether a row has it more than once, where rows bring their own names. */
  readonly isRepeated?: (given: Expression) => Expression;
}

function ownFields(has: readonly Field[], declared: readonly Field[], path: string, { name }: Origin): Member[] {
  const members = declared.map((field): Member => {
    const found = findByName(`"${path}" in ${name}`, has, field.name, declared);
    return { field, from: found?.type ?? VOID, read: (given) => (found ? fieldOf(given, found.name) : text(null)) };
  });
  if (declared.some((field) => findByName(name, has, field.name, declared))) return members;
  const is = showType({ kind: 'struct', fields: has });
  throw new DataError(`"${path}" is ${is} in ${name}, and so has none of the declared fields.`);
}

function entries(from: DataType, declared: readonly Field[]): Member[] {
  return declared.map((field) => {
    const alike = declared.filter(({ name }) => loosely(name) === loosely(field.name));
    const isExact = alike.length > 1 || !/[\p{L}\p{N}]/u.test(field.name);
    const isIt = (key: Expression) =>
      isExact ? call('=', key, text(field.name)) : call('=', looselyInSpark(key), text(loosely(field.name)));
    const keys = (given: Expression) => call('filter', call('map_keys', given), lambda(isIt));
    return {
      field,
      from,
      read: (given) => call('try_element_at', given, call('get', keys(given), int(0))),
      isRepeated: (given) => call('>', sizeOf(keys(given)), int(1)),
    };
  });
}

function struct(members: readonly Member[], converterOf: ConverterOf, path: string): Converter {
  const parts = members.map((member) => {
    const { field, from } = member;
    return { ...member, ...slotOf(from, field, converterOf(from, field.type, `${path}.${field.name}`)) };
  });
  type Part = (typeof parts)[number];
  const structOf = (value: (part: Part, key: string) => Expression, names = parts.map((_, place) => `f${place}`)) =>
    call('named_struct', ...parts.flatMap((part, place) => [text(names[place] ?? ''), value(part, `f${place}`)]));
  const declared = parts.map(({ field }) => field.name);

  const convertAll = (given: Expression, read: Expression) =>
    once(
      structOf((part, key) => part.value(fieldOf(read, key)), declared),
      (all) => {
        const faults = parts.flatMap((part, place) => [
          ...(part.isRepeated ? [part.isRepeated(given)] : []),
          part.isBad(fieldOf(read, `f${place}`), fieldOf(all, part.field.name)) ?? [],
        ]);
        return when(not(anyOf([not(notNull(given)), ...faults.flat()])), all);
      },
    );
  return {
    isTotal: false,
    absent: parts.flatMap(({ field, from, absent }) => (from === VOID ? `${path}.${field.name}` : absent)),
    value: (whole) =>
      once(whole, (given) =>
        once(
          structOf((part) => part.read(given)),
          (read) => convertAll(given, read),
        ),
      ),
    errorText: (given, at) =>
      call(
        'coalesce',
        ...parts.flatMap((part) => {
          const here = [...at, `.${part.field.name}`];
          const ofValue = once(part.read(given), (read) => {
            const isBad = part.isBad(read, part.value(read));
            return isBad ? when(isBad, part.errorText(read, here)) : text(null);
          });
          const repeats = concat('it has more than one field named "', ...here, '".');
          return part.isRepeated ? [when(part.isRepeated(given), repeats), ofValue] : ofValue;
        }),
      ),
  };
}
