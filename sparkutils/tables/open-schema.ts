// The columns that an open table has beyond those that it declares.
import { type DataType, type Field, INT, lenient, TIMESTAMP } from '../plan/data-type';
import { isWider } from './evolution';

/** As a table can hold them: nullable, and of a type that can be declared. */
export function undeclaredIn(fields: readonly Field[], declared: readonly Pick<Field, 'name'>[]): Field[] {
  const others = fields.filter((field) => !declared.some(({ name }) => name === field.name));
  return others.map((field) => lenient({ ...field, type: declarable(field.type) }));
}

/** The columns of both. Where both have one, it gets the later type, unless the earlier is a wider form of that. */
export function unite(earlier: readonly Field[], later: readonly Field[]): Field[] {
  const united = new Map(earlier.map((field) => [field.name, field]));
  for (const field of later) {
    const known = united.get(field.name);
    if (!known || !isWider(known.type, field.type)) united.set(field.name, field);
  }
  return [...united.values()];
}

function declarable(type: DataType): DataType {
  if (type.kind === 'tinyint' || type.kind === 'smallint') return INT;
  return type.kind === 'timestamp_ntz' ? TIMESTAMP : type;
}
