// The columns of Parquet and Avro files. Their types are in the files, and their values say which have nulls.
import { isNull } from '../../../convert/sql';
import { DataError } from '../../../errors';
import { type Field, sameType, showType, STRING } from '../../../plan/data-type';
import { call, columnRef } from '../../../plan/expression';
import type { Engine } from '../../../spark/engine';
import { isWider } from '../../../tables/evolution';
import { type Handover, withHandover } from '../handover';
import type { FoundFile } from '../locate';
import { openBinary } from '../open-binary';
import { pathColumns } from '../read';
import { withInts } from './numbers';

export interface BinarySource {
  readonly file: FoundFile;
  readonly format: 'parquet' | 'avro';
}

export async function inferBinary(engine: Engine, sources: readonly BinarySource[]): Promise<Field[]> {
  const found = new Map<string, Field & { readonly files: number }>();
  for (const source of sources) {
    for (const field of await withHandover(engine, (handover) => fieldsIn(engine, source, handover))) {
      const { files, ...known } = found.get(field.name.toLowerCase()) ?? { ...field, files: 0 };
      found.set(field.name.toLowerCase(), { ...either(known, field, source.file.name), files: files + 1 });
    }
  }
  return [...found.values()].map(({ name, type, nullable, files }) => ({
    name,
    type: type.kind === 'void' ? STRING : type,
    nullable: nullable || files < sources.length,
  }));
}

async function fieldsIn(engine: Engine, { file, format }: BinarySource, handover: Handover): Promise<Field[]> {
  const { scan, header } = await openBinary(engine, file, format, handover);
  const values = header.map((name, place) => ({ name: `c${place}`, value: call('bool_or', isNull(columnRef(name))) }));
  const [hasNull = {}] = await engine.rows({ kind: 'aggregate', input: scan.plan, keys: [], values });
  return [
    ...scan.columns.map(({ name, type }, place) => ({
      name,
      type: withInts(type),
      nullable: hasNull[`c${place}`] !== false,
    })),
    ...pathColumns(file, header).map(([name, value]) => ({ name, type: STRING, nullable: value === null })),
  ];
}

function either(known: Field, { type, nullable }: Field, file: string): Field {
  const both = { ...known, nullable: known.nullable || nullable };
  if (type.kind === 'void' || sameType(known.type, type) || isWider(known.type, type)) return both;
  if (known.type.kind === 'void' || isWider(type, known.type)) return { ...both, type };
  throw new DataError(
    `"${known.name}" is ${showType(type)} in ${file}, and ${showType(known.type)} in an earlier file. Declare each by itself.`,
  );
}
