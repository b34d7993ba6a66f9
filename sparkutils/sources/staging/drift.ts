// Which changes to a source's columns are taken, and which stop the run.
import { findByName } from '../../convert/names';
import { DataError } from '../../errors';
import { type DataType, type Field, isNumeric, sameType, showType } from '../../plan/data-type';
import { isWider } from '../../tables/evolution';
import { undeclaredIn, unite } from '../../tables/open-schema';
import { STAGED_AT, type StagingFolder } from './staging-folder';

export type Declared = Pick<StagingFolder, 'fields' | 'open'>;

/**
 * Holds the columns of a table or a file against a folder's declaration, and against the undeclared ones that are
 * `known` already. It returns those, with any that are new.
 */
export function requireCompatible(
  source: { readonly name: string; readonly kind: 'table' | 'file'; readonly fields: readonly Field[] },
  folder: Declared,
  known: readonly Field[],
): Field[] {
  const isFile = source.kind === 'file';
  const matched = folder.fields.map(({ name }) => findByName(source.name, source.fields, name, folder.fields));
  const problems = folder.fields.flatMap(({ name, type, nullable }, place) => {
    const found = matched[place]?.type;
    // As in Avro's own rules, a file may leave out a field that can be null. A table that has lost one has changed.
    if (!found) return isFile && nullable ? [] : `"${name}" is missing`;
    const [is, should] = [kindOf(found), kindOf(type)];
    if (found.kind === 'timestamp' && type.kind === 'timestamp_ntz') {
      return `"${name}" holds instants, and is declared with no zone: declare it as timestamp()`;
    }
    if (is === should || is === 'void') return [];
    // Without Avro's logical types, which NiFi leaves off by default, decimals and times come as text or as numbers.
    if (
      isFile &&
      (should === 'time' ? is === 'string' || is === 'number' : type.kind === 'decimal' && is === 'string')
    ) {
      return [];
    }
    return `"${name}" is ${showType(found)}, and is declared as ${showType(type)}`;
  });

  const others = source.fields.filter((field) => !matched.includes(field) && field.type.kind !== 'void');
  const carried = folder.open ? others.map((field) => ({ ...field, name: field.name.toLowerCase() })) : [];
  const undeclared = undeclaredIn(carried, []);
  for (const [place, { name, type }] of undeclared.entries()) {
    const was = known.find((field) => field.name === name)?.type ?? type;
    if (name === STAGED_AT.name) problems.push(`"${name}" is a name that staging needs for itself`);
    else if (type.kind === 'unsupported') problems.push(`"${name}" has a type that no table can hold`);
    else if (undeclared.findIndex((field) => field.name === name) < place) {
      problems.push(`two columns are "${name}" but for their case`);
    } else if (!sameType(was, type) && !isWider(was, type) && !isWider(type, was)) {
      problems.push(`"${name}" is ${showType(type)}, and was ${showType(was)}`);
    }
  }
  if (problems.length === 0) return unite(known, undeclared);
  throw new DataError(`The columns of ${source.name} do not fit: ${problems.join('; ')}. Nothing of it was taken.`);
}

/** Within one kind, each value is converted or quarantined. A column of another kind has changed its meaning. */
function kindOf(type: DataType): string {
  if (isNumeric(type)) return 'number';
  return /^(date|timestamp)/.test(type.kind) ? 'time' : type.kind;
}
