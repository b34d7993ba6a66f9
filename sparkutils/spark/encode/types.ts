import type { MessageInitShape } from '@bufbuild/protobuf';
import type { DataTypeSchema, DataType as TypeMessage } from '../client/proto/types_pb';
import { DataError } from '../../errors';
import type { DataType, Field } from '../../plan/data-type';

const WIRE_NAMES = {
  string: 'string',
  boolean: 'boolean',
  tinyint: 'byte',
  smallint: 'short',
  int: 'integer',
  long: 'long',
  float: 'float',
  double: 'double',
  date: 'date',
  timestamp: 'timestamp',
  timestamp_ntz: 'timestampNtz',
  binary: 'binary',
  void: 'null',
} as const;

export function encodeType(type: DataType): MessageInitShape<typeof DataTypeSchema> {
  switch (type.kind) {
    case 'decimal':
      return { kind: { case: 'decimal', value: { precision: type.precision, scale: type.scale } } };
    case 'array':
      return {
        kind: {
          case: 'array',
          value: { elementType: encodeType(type.element.type), containsNull: type.element.nullable },
        },
      };
    case 'map': {
      const [keyType, valueType] = [encodeType(type.key), encodeType(type.value.type)];
      return { kind: { case: 'map', value: { keyType, valueType, valueContainsNull: type.value.nullable } } };
    }
    case 'struct': {
      const fields = type.fields.map(({ name, type, nullable }) => ({ name, dataType: encodeType(type), nullable }));
      return { kind: { case: 'struct', value: { fields } } };
    }
    case 'unsupported':
      throw new DataError('This column has a type that Headrace does not support. Cast it to string in SQL.');
    default:
      return { kind: { case: WIRE_NAMES[type.kind], value: {} } };
  }
}

export function decodeFields(schema: TypeMessage | undefined): readonly Field[] {
  const type = decodeType(schema);
  return type.kind === 'struct' ? type.fields : [];
}

function decodeType(message: TypeMessage | undefined): DataType {
  const wire = message?.kind;
  switch (wire?.case) {
    case 'decimal':
      return { kind: 'decimal', precision: wire.value.precision ?? 10, scale: wire.value.scale ?? 0 };
    case 'array':
      return {
        kind: 'array',
        element: { type: decodeType(wire.value.elementType), nullable: wire.value.containsNull },
      };
    case 'map': {
      const { keyType, valueType, valueContainsNull } = wire.value;
      return {
        kind: 'map',
        key: decodeType(keyType),
        value: { type: decodeType(valueType), nullable: valueContainsNull },
      };
    }
    case 'struct':
      return {
        kind: 'struct',
        fields: wire.value.fields.map(({ name, dataType, nullable }) => ({
          name,
          type: decodeType(dataType),
          nullable,
        })),
      };
    case 'char':
    case 'varChar':
      return { kind: 'string' };
    default: {
      const kinds = Object.keys(WIRE_NAMES) as (keyof typeof WIRE_NAMES)[];
      return { kind: kinds.find((kind) => WIRE_NAMES[kind] === wire?.case) ?? 'unsupported' };
    }
  }
}
