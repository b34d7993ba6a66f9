// From a staging folder's files to declared rows, with a verdict on each record.
import type { Origin } from '../../convert/conventions';
import { convert } from '../../convert/convert';
import { findByName } from '../../convert/names';
import { fieldOf, int, OPAQUE_TRUE, text, tryCast } from '../../convert/sql';
import { Dataset } from '../../dataset/dataset';
import { relationOf } from '../../dataset/relation';
import { asJson } from '../../dataset/row-json';
import { inBatches } from '../../places/batches';
import { joinPath } from '../../places/paths';
import { requireFile } from '../../places/places';
import { type Field, INT, LONG, STRING, VOID } from '../../plan/data-type';
import { call, columnRef } from '../../plan/expression';
import { type Plan, unionOf } from '../../plan/plan';
import type { Int, Text } from '../../plan/value-types';
import type { Engine } from '../../spark/engine';
import { withHandover } from '../files/handover';
import { type AvroField, avroFieldsOf } from './avro-names';
import { missingFromChanges } from './changes-folder';
import { requireCompatible } from './drift';
import { STAGED_AT, type StagingFolder } from './staging-folder';

export interface AvroFile {
  readonly name: string;
  /** Files with the same number here have the same schema, and are read in one scan. */
  readonly schema: number;
}

export interface AvroRecords {
  readonly undeclared: readonly Field[];
  /** The valid records. */
  readonly rows: Plan;
  /** Every record: its file's place in the list, why it is not valid if it is not, and itself as JSON. */
  readonly verdicts: Dataset<{ file: Int; reason: Text | null; record: Text }>;
}

interface Reading {
  readonly folder: StagingFolder;
  /** At least one. */
  readonly files: readonly AvroFile[];
  /** Undeclared columns that the rows get even if these files lack them. */
  readonly known: readonly Field[];
  /** Whether a reason may show values. */
  readonly samples: boolean;
}

export async function withAvroRecords<T>(
  engine: Engine,
  { folder, files, known, samples }: Reading,
  use: (records: AvroRecords) => Promise<T>,
): Promise<T> {
  const links = await inBatches(files, async (file, place) => {
    const name = joinPath(folder.path, file.name);
    const stored = await requireFile(name);
    // A copy has a time of its own, so the file's goes into the name.
    return { ...stored, name, schema: file.schema, as: `${place}.${Math.floor(stored.modifiedMs)}.avro` };
  });
  return withHandover(engine, async (handover) => {
    const scans: Scan[] = [];
    let undeclared = known;
    for (const schema of new Set(files.map((file) => file.schema))) {
      const group = links.filter((link) => link.schema === schema);
      const plan: Plan = { kind: 'files', format: 'avro', paths: [await handover.linkAll(group)], options: {} };
      const { fields, typed } = avroFieldsOf(await engine.schema(plan), folder.fields);
      const name = group[0]?.name ?? '';
      undeclared = requireCompatible({ name, kind: 'file', fields: typed }, folder, undeclared);
      scans.push({ plan, fields, origin: { ...folder.origin(name, samples), millisecondText: MILLISECONDS } });
    }

    const wanted = [...folder.fields, ...undeclared];
    const converted = scans.map((scan) => convertRecords(scan, wanted, folder));
    const verdicts = relationOf(unionOf(converted.map((each) => each.verdicts)), VERDICT);
    return use({
      undeclared,
      rows: unionOf(converted.map((each) => each.rows)),
      verdicts: new Dataset(verdicts, engine),
    });
  });
}

const VERDICT: Field[] = [
  { name: 'file', type: INT, nullable: false },
  { name: 'reason', type: STRING, nullable: true },
  { name: 'record', type: STRING, nullable: false },
];

/**
 * NiFi writes a time as the text of its milliseconds since 1970. A number that could well be seconds, a year, or a date
 * such as 202401311200 is not taken for that.
 */
const MILLISECONDS = String.raw`^(0|(?!(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d[0-2]\d([0-5]\d){1,2}$)-?\d{11,15})$`;

const inLinkName = (part: number) =>
  call('split_part', fieldOf(columnRef('_metadata'), 'file_name'), text('.'), int(part));
const [FILE_PLACE, FILE_TIME] = [tryCast(inLinkName(1), INT), call('timestamp_millis', tryCast(inLinkName(2), LONG))];

interface Scan {
  readonly plan: Plan;
  readonly fields: readonly AvroField[];
  readonly origin: Origin;
}

function convertRecords({ plan: input, fields: has, origin }: Scan, wanted: readonly Field[], folder: StagingFolder) {
  const cells = wanted.map((field) => {
    const found = findByName(origin.name, has, field.name, wanted);
    return { field, ...convert(found ? columnRef(found.inAvro) : text(null), found?.type ?? VOID, field, origin) };
  });
  const valueErrors = cells.flatMap(({ value, isBad, errorText }) => {
    const condition = isBad(value);
    return condition ? [condition, errorText] : [];
  });
  const errors = [
    ...valueErrors,
    ...missingFromChanges(folder, new Map(cells.map((cell) => [cell.field.name, cell.value]))),
  ];
  const reason = errors.length > 0 ? call('when', ...errors) : text(null);
  const rows: Plan = {
    kind: 'project',
    input: { kind: 'filter', input, condition: call('when', call('isnull', reason), OPAQUE_TRUE) },
    columns: [
      ...cells.map(({ field, value }) => ({ name: field.name, value })),
      { name: STAGED_AT.name, value: FILE_TIME },
    ],
  };
  const verdicts: Plan = {
    kind: 'project',
    input,
    columns: [
      { name: 'file', value: FILE_PLACE },
      { name: 'reason', value: reason },
      {
        name: 'record',
        value: asJson(
          call('named_struct', ...has.flatMap(({ name, inAvro }) => [text(name), columnRef(inAvro)])),
          has.map(({ type }) => type),
        ),
      },
    ],
  };
  return { rows, verdicts };
}
