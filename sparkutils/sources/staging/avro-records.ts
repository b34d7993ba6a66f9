// From a staging folder's files to declared rows, with a verdict on each record.
import { mkdir, mkdtemp, rm, symlink } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import type { Origin } from '../../convert/conventions';
import { convert } from '../../convert/convert';
import { findByName } from '../../convert/names';
import { fieldOf, int, OPAQUE_TRUE, text, tryCast } from '../../convert/sql';
import { Dataset } from '../../dataset/dataset';
import { relationOf } from '../../dataset/relation';
import { asJson } from '../../dataset/row-json';
import { SparkError } from '../../errors';
import { type Field, INT, STRING, VOID } from '../../plan/data-type';
import { call, columnRef } from '../../plan/expression';
import { type Plan, unionOf } from '../../plan/plan';
import type { Int, Text } from '../../plan/value-types';
import type { Engine } from '../../spark/engine';
import { explain, linkBehind } from '../files/read-errors';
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
  // Spark takes a path for a pattern, and trips over a colon in a name. So it is given links.
  const links = await mkdtemp(join(tmpdir(), 'headrace-'));
  const nameOf = (file: AvroFile | undefined) => file && join(folder.path, file.name);
  try {
    const scans: Scan[] = [];
    let undeclared = known;
    for (const schema of new Set(files.map((file) => file.schema))) {
      const first = files.findIndex((file) => file.schema === schema);
      const group = join(links, String(first));
      await mkdir(group);
      for (const [place, file] of files.entries()) {
        if (file.schema === schema) await symlink(resolve(folder.path, file.name), join(group, `${place}.avro`));
      }
      const plan: Plan = { kind: 'files', format: 'avro', paths: [`file://${group}`], options: {} };
      const { fields, typed } = avroFieldsOf(await engine.schema(plan), folder.fields);
      const name = nameOf(files[first]) ?? '';
      undeclared = requireCompatible({ name, kind: 'file', fields: typed }, folder, undeclared);
      scans.push({ plan, fields, origin: { ...folder.origin(name, samples), millisecondText: MILLISECONDS } });
    }

    const wanted = [...folder.fields, ...undeclared];
    const converted = scans.map((scan) => convertRecords(scan, wanted, folder));
    const verdicts = relationOf(unionOf(converted.map((each) => each.verdicts)), VERDICT);
    return await use({
      undeclared,
      rows: unionOf(converted.map((each) => each.rows)),
      verdicts: new Dataset(verdicts, engine),
    });
  } catch (error) {
    if (!(error instanceof SparkError)) throw error;
    const [, group, place = group] = /^(\d+)(?:\/(\d+))?/.exec(linkBehind(error, links)) ?? [];
    throw explain(error, nameOf(files[Number(place)]));
  } finally {
    await rm(links, { recursive: true, force: true });
  }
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

const ofFile = (name: string) => fieldOf(columnRef('_metadata'), name);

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
      { name: STAGED_AT.name, value: ofFile('file_modification_time') },
    ],
  };
  const verdicts: Plan = {
    kind: 'project',
    input,
    columns: [
      { name: 'file', value: tryCast(call('substring_index', ofFile('file_name'), text('.'), int(1)), INT) },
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
