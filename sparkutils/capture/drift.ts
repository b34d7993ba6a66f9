// Which changes to a source's columns are taken, and which stop the run.
import { type DataType, type Field, sameType, showType } from '../dataset/data-type';
import { DataError } from '../errors';
import { isWider } from '../tables/evolution';
import { undeclaredIn, unite } from '../tables/open-schema';
import { STAGED_AT, type StagingFolder } from './staging-folder';

/** Sources differ in the case of their names, and Spark ignores it. */
export const namesake = (fields: readonly Field[], name: string) =>
  fields.find((field) => field.name.toLowerCase() === name.toLowerCase());

/**
 * Holds the columns of a table or a file against a folder's declaration, and against the undeclared ones that are
 * `known` already. It returns those, with any that are new.
 */
export function requireCompatible(
  source: { readonly name: string; readonly kind: 'table' | 'file'; readonly fields: readonly Field[] },
  folder: StagingFolder,
  known: readonly Field[],
): Field[] {
  const isFile = source.kind === 'file';
  const problems = folder.fields.flatMap(({ name, type, nullable }) => {
    const found = namesake(source.fields, name)?.type;
    // As in Avro's own rules, a file may leave out a field that can be null. A table that has lost one has changed.
    if (!found) return isFile && nullable ? [] : `"${name}" is missing`;
    if (canHold(type, found) || (isFile && found.kind === 'string' && SPELT_OUT.includes(type.kind))) return [];
    return `"${name}" is ${showType(found)}, and is declared as ${showType(type)}`;
  });

  const others = source.fields.filter(({ name, type }) => !namesake(folder.fields, name) && type.kind !== 'void');
  const carried = folder.open ? others.map((field) => ({ ...field, name: field.name.toLowerCase() })) : [];
  const undeclared = undeclaredIn(carried, []);
  for (const { name, type } of undeclared) {
    const was = namesake(known, name)?.type ?? type;
    if (name === STAGED_AT.name) problems.push(`"${name}" is a name that staging needs for itself`);
    else if (type.kind === 'unsupported') problems.push(`"${name}" has a type that no table can hold`);
    else if (!sameType(was, type) && !isWider(was, type) && !isWider(type, was)) {
      problems.push(`"${name}" is ${showType(type)}, and was ${showType(was)}`);
    }
  }
  if (problems.length === 0) return unite(known, undeclared);
  throw new DataError(`The columns of ${source.name} do not fit: ${problems.join('; ')}. Nothing of it was taken.`);
}

/** Without Avro's logical types, which NiFi leaves off by default, these come as text. */
const SPELT_OUT = ['decimal', 'date', 'timestamp'];
const WHOLE = ['tinyint', 'smallint', 'int', 'long'];

/** Nothing is rounded. A single value may still be too large, and its record then goes to the quarantine. */
function canHold(declared: DataType, found: DataType): boolean {
  if (sameType(declared, found) || isWider(declared, found) || found.kind === 'void') return true;
  if (declared.kind === 'timestamp') return found.kind === 'timestamp_ntz' || found.kind === 'date';
  if (declared.kind === 'decimal' && found.kind === 'decimal') return (found.scale ?? 0) <= (declared.scale ?? 0);
  return WHOLE.includes(found.kind) && (WHOLE.includes(declared.kind) || declared.kind === 'decimal');
}
