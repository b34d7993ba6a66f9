// PostgreSQL's types beside Spark's. They are paired as JDBC pairs them, so that one declaration serves every capture.
import {
  BINARY,
  BOOLEAN,
  type DataType,
  DATE,
  DOUBLE,
  INT,
  LONG,
  STRING,
  TIMESTAMP,
  TIMESTAMP_NTZ,
} from '../../plan/data-type';

export interface PostgresType {
  /** The name of the built-in type below any domain or array. Any other type counts as `text`. */
  readonly base: string;
  /** Its size or precision in PostgreSQL's own code, or -1 if it has none. */
  readonly modifier: number;
  readonly isArray: boolean;
}

const PLAIN: Partial<Record<string, DataType>> = {
  bool: BOOLEAN,
  int2: INT,
  int4: INT,
  int8: LONG,
  oid: LONG,
  float4: { kind: 'float' },
  float8: DOUBLE,
  bytea: BINARY,
  date: DATE,
  timestamp: TIMESTAMP_NTZ,
  timestamptz: TIMESTAMP,
};

const MAX_PRECISION = 38;

/** Of an array, that of its elements. */
export function sparkTypeOf({ base, modifier }: PostgresType): DataType {
  if (base !== 'numeric') return PLAIN[base] ?? STRING;
  if (modifier < 0) return { kind: 'decimal', precision: MAX_PRECISION, scale: 18 };
  // The scale is in the low eleven bits, with its sign.
  const [precision, scale] = [(modifier - 4) >> 16, ((modifier - 4) << 21) >> 21];
  const digits = Math.min(MAX_PRECISION, Math.max(precision, scale, precision - scale));
  return { kind: 'decimal', precision: digits, scale: Math.min(digits, Math.max(0, scale)) };
}

/** The type of a column that is made for such values. */
export function postgresTypeFor(type: DataType): string {
  switch (type.kind) {
    case 'decimal':
      return `numeric(${type.precision}, ${type.scale})`;
    case 'array': {
      const element = postgresTypeFor(type.element.type);
      return element === 'jsonb' || element.endsWith(']') ? 'jsonb' : `${element}[]`;
    }
    case 'map':
    case 'struct':
      return 'jsonb';
    case 'tinyint':
    case 'smallint':
      return 'int2';
    default:
      return Object.entries(PLAIN).find(([name, own]) => own?.kind === type.kind && name !== 'int2')?.[0] ?? 'text';
  }
}
