// Parquet's timestamps in nanoseconds, which pandas writes and Spark reads only as longs.
import type { TCompactProtocol, Thrift as Types } from 'thrift';
import { fieldOf, lambda, long, notNull, text, tryCast, when } from '../../convert/sql';
import type { StoredFile } from '../../places/place';
import { readBytes } from '../../places/places';
import type { DataType, Field } from '../../plan/data-type';
import { call, columnRef, type Expression } from '../../plan/expression';
import type { Plan } from '../../plan/plan';

/** Undefined for a leaf that is no such timestamp. */
type Leaf = 'utc' | 'zoneless' | undefined;

type Restorer = (value: Expression) => Expression;

/** The rows of a file that was read with `nanosAsLong`, with those longs as timestamps again. */
export async function withTimestamps(file: StoredFile, input: Plan, fields: readonly Field[]): Promise<Plan> {
  // Spark's schema has its leaves in the same order as Parquet's.
  const leaves = await leavesOf(file);
  const restorer = (type: DataType): Restorer => {
    const ofEach = (restore: Restorer, list: Expression) => call('transform', list, lambda(restore));
    if (type.kind === 'array') {
      const item = restorer(type.element.type);
      return (value) => ofEach(item, value);
    }
    if (type.kind === 'map') {
      const [key, item] = [restorer(type.key), restorer(type.value.type)];
      return (value) =>
        call('map_from_arrays', ofEach(key, call('map_keys', value)), ofEach(item, call('map_values', value)));
    }
    if (type.kind === 'struct') {
      const parts = type.fields.map(({ name, type }) => ({ name, restore: restorer(type) }));
      return (value) =>
        when(
          notNull(value),
          call('named_struct', ...parts.flatMap(({ name, restore }) => [text(name), restore(fieldOf(value, name))])),
        );
    }
    const leaf = leaves.shift();
    return (value) => (leaf ? timestampOf(value, leaf) : value);
  };
  const columns = fields.map(({ name, type }) => ({ name, value: restorer(type)(columnRef(name)) }));
  return { kind: 'project', input, columns };
}

function timestampOf(nanos: Expression, leaf: NonNullable<Leaf>): Expression {
  const floored = call('-', nanos, call('pmod', nanos, long(1000)));
  const time = call('timestamp_micros', call('div', floored, long(1000)));
  return leaf === 'utc' ? time : tryCast(time, { kind: 'timestamp_ntz' });
}

/** A struct of Thrift's by its fields' numbers, with only the booleans, structs and lists in it. */
interface Struct {
  readonly [field: number]: Struct | undefined;
}

// The numbers of fields in parquet.thrift.
const [SCHEMA, PHYSICAL_TYPE, LOGICAL_TYPE, TIMESTAMP, IS_UTC, UNIT, NANOS] = [2, 1, 10, 8, 1, 2, 3];

async function leavesOf(file: StoredFile): Promise<Leaf[]> {
  const { TCompactProtocol, TFramedTransport, Thrift } = await import('thrift');
  const read = (from: TCompactProtocol, type: Types.Type, last = Infinity): unknown => {
    if (type === Thrift.Type.BOOL) return from.readBool();
    if (type === Thrift.Type.LIST) {
      const { etype, size } = from.readListBegin();
      return Array.from({ length: size }, () => read(from, etype));
    }
    if (type !== Thrift.Type.STRUCT) {
      from.skip(type);
      return null;
    }
    const struct: Record<number, unknown> = {};
    from.readStructBegin();
    for (let field; !(last in struct) && (field = from.readFieldBegin()).ftype !== Thrift.Type.STOP;) {
      struct[field.fid] = read(from, field.ftype);
    }
    from.readStructEnd();
    return struct;
  };
  const footer = new TCompactProtocol(new TFramedTransport(await footerOf(file)));
  const elements = (read(footer, Thrift.Type.STRUCT, SCHEMA) as Record<number, Struct[]>)[SCHEMA] ?? [];
  return elements
    .filter((element) => PHYSICAL_TYPE in element)
    .map((element) => {
      const time = element[LOGICAL_TYPE]?.[TIMESTAMP];
      return time?.[UNIT]?.[NANOS] && (time[IS_UTC] ? 'utc' : 'zoneless');
    });
}

/** A file ends with its footer, the length of that in four bytes, and four more. */
async function footerOf(file: StoredFile): Promise<Buffer> {
  const end = file.size - 8;
  const length = (await readBytes(file, { start: end })).readUInt32LE();
  return readBytes(file, { start: end - length, end });
}
