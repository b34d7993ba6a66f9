import { type Data, RecordBatchReader } from 'apache-arrow';
import { DataError } from '../../errors';
import type { DataType, Field } from '../../plan/data-type';
import { formatDecimal } from '../../plan/decimal';
import { formatDate, formatTimestamp } from '../../plan/time';
import type { AnyRow } from '../../plan/value-types';

type Reader = (index: number) => unknown;

/**
 * The rows in an Arrow stream. Values are read straight from the buffers, because Arrow's own getters round
 * timestamps to milliseconds and drop a byte-order mark from the start of a string.
 */
export function fromArrow(bytes: Uint8Array, fields: readonly Field[]): AnyRow[] {
  // Arrow needs aligned memory, and bytes inside a gRPC message are not.
  return [...RecordBatchReader.from(new Uint8Array(bytes))].flatMap((batch) => {
    const read = rowReader(batch.data, fields);
    return Array.from({ length: batch.numRows }, (_, index) => read(index));
  });
}

/** For each batch of a stream with one column of text, all of that text. */
export function textIn(bytes: Uint8Array): Uint8Array[] {
  return [...RecordBatchReader.from(new Uint8Array(bytes))].flatMap(({ data, numRows }) => {
    const column = child(data, 0);
    const offsets = column.valueOffsets as Int32Array | BigInt64Array;
    return numRows === 0 ? [] : [(column.values as Uint8Array).subarray(Number(offsets[0]), Number(offsets[numRows]))];
  });
}

function rowReader(data: Data, fields: readonly Field[]): (index: number) => AnyRow {
  const columns = fields.map(({ name, type }, position) => [name, reader(child(data, position), type)] as const);
  return (index) => Object.fromEntries(columns.map(([name, read]) => [name, read(index)]));
}

function reader(data: Data, type: DataType): Reader {
  const read = valueReader(data, type);
  return (index) => (data.getValid(index) ? read(index) : null);
}

function valueReader(data: Data, type: DataType): Reader {
  const values = data.values as Uint8Array;
  const at = (index: number): number | bigint => values[index] ?? 0;
  const offsets = data.valueOffsets as Int32Array | BigInt64Array;
  const span = (index: number) => [Number(offsets[index]), Number(offsets[index + 1])] as const;
  const items = <T>(index: number, read: (item: number) => T) => {
    const [from, to] = span(index);
    return Array.from({ length: to - from }, (_, item) => read(from + item));
  };

  switch (type.kind) {
    case 'tinyint':
    case 'smallint':
    case 'int':
    case 'long':
    case 'float':
    case 'double':
      return at;
    case 'void':
      return () => null;
    case 'boolean':
      return (index) => ((Number(at(index >> 3)) >> (index & 7)) & 1) === 1;
    case 'string': {
      const text = Buffer.from(values.buffer, values.byteOffset, values.byteLength);
      return (index) => text.toString('utf8', ...span(index));
    }
    case 'binary':
      return (index) => values.slice(...span(index));
    case 'date':
      return (index) => formatDate(Number(at(index)));
    case 'timestamp':
      return (index) => formatTimestamp(BigInt(at(index)));
    case 'timestamp_ntz':
      return (index) => formatTimestamp(BigInt(at(index))).slice(0, -1);
    case 'decimal': {
      const words = new DataView(values.buffer, values.byteOffset, values.byteLength);
      const unscaled = (index: number) =>
        (words.getBigInt64(index * 16 + 8, true) << 64n) | words.getBigUint64(index * 16, true);
      return (index) => formatDecimal({ unscaled: unscaled(index), scale: type.scale ?? 0 });
    }
    case 'array': {
      const element = reader(child(data, 0), type.element.type);
      return (index) => items(index, element);
    }
    case 'map': {
      const entries = child(data, 0);
      const [key, value] = [reader(child(entries, 0), type.key), reader(child(entries, 1), type.value.type)];
      return (index) => new Map(items(index, (item) => [key(item), value(item)] as const));
    }
    case 'struct':
      return rowReader(data, type.fields);
    case 'unsupported':
      throw new DataError('A column has a type that Headrace cannot read, such as an interval. Cast it to string.');
  }
}

function child(data: Data, position: number): Data {
  const found = data.children[position];
  if (!found) throw new Error("Spark's rows do not match the schema that it sent.");
  return found;
}
