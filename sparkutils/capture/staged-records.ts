// From staged files to declared rows, with a verdict on each record.
import { mkdir, mkdtemp, rm, symlink } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { SparkError } from '../connect/spark-error';
import { operand } from '../dataset/column';
import { type Field, INT, showType, STRING } from '../dataset/data-type';
import { Dataset } from '../dataset/dataset';
import type { Engine } from '../dataset/engine';
import { call, columnRef, type Expression } from '../dataset/expression';
import { type Plan, unionOf } from '../dataset/plan';
import { relationOf } from '../dataset/relation';
import { rowAsJson } from '../dataset/row-json';
import type { Int, Text } from '../dataset/value-types';
import { convert } from '../files/casts';
import { explain, linkBehind } from '../files/read-errors';
import { concat, int, OPAQUE_TRUE, text, tryCast } from '../files/sql';
import { namesake, requireCompatible } from './drift';
import { STAGED_AT, type StagingFolder } from './staging-folder';

export interface StagedFile {
  readonly name: string;
  /** Files with the same number here have the same schema, and are read in one scan. */
  readonly schema: number;
}

export interface StagedRecords {
  readonly undeclared: readonly Field[];
  /** The valid records. */
  readonly rows: Plan;
  /** Every record: its file's place in the list, why it is not valid if it is not, and itself as JSON. */
  readonly verdicts: Dataset<{ file: Int; reason: Text | null; record: Text }>;
}

interface Reading {
  readonly folder: StagingFolder;
  /** At least one. */
  readonly files: readonly StagedFile[];
  /** Undeclared columns that the rows get even if these files lack them. */
  readonly known: readonly Field[];
  /** Whether a reason may show values. */
  readonly samples: boolean;
}

export async function withStagedRecords<T>(
  engine: Engine,
  { folder, files, known, samples }: Reading,
  use: (records: StagedRecords) => Promise<T>,
): Promise<T> {
  // Spark takes a path for a pattern, and trips over a colon in a name. So it is given links.
  const links = await mkdtemp(join(tmpdir(), 'headrace-'));
  const nameOf = (file: StagedFile | undefined) => file && join(folder.path, file.name);
  try {
    const scans: { plan: Plan; fields: readonly Field[] }[] = [];
    let undeclared = known;
    for (const schema of new Set(files.map((file) => file.schema))) {
      const first = files.findIndex((file) => file.schema === schema);
      const group = join(links, String(first));
      await mkdir(group);
      for (const [place, file] of files.entries()) {
        if (file.schema === schema) await symlink(resolve(folder.path, file.name), join(group, `${place}.avro`));
      }
      const plan: Plan = { kind: 'files', format: 'avro', paths: [`file://${group}`], options: {} };
      const fields = await engine.schema(plan);
      undeclared = requireCompatible({ name: nameOf(files[first]) ?? '', kind: 'file', fields }, folder, undeclared);
      scans.push({ plan, fields });
    }

    const wanted = [...folder.fields, ...undeclared];
    const judged = scans.map((scan) => judge(scan.plan, scan.fields, wanted, samples));
    const verdicts = relationOf(unionOf(judged.map((each) => each.verdicts)), VERDICT);
    return await use({
      undeclared,
      rows: unionOf(judged.map((each) => each.rows)),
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

const ofFile = (name: string): Expression => ({ kind: 'field', input: columnRef('_metadata'), name });

function judge(input: Plan, has: readonly Field[], wanted: readonly Field[], samples: boolean) {
  const cells = wanted.map((field) => {
    const found = namesake(has, field.name);
    const source = found?.type.kind === 'void' ? undefined : found;
    const written = source ? columnRef(source.name) : operand(null, field.type).node;
    const fits = !source || showType(source.type) === showType(field.type);
    return { field, written, value: fits ? written : convert('', written, source.type, field, false) };
  });
  const complaints = cells.flatMap(({ field: { name, type, nullable }, written, value }) => {
    const shown = samples ? concat('"', call('left', tryCast(written, STRING), int(80)), '"') : text('a value');
    return [
      ...(nullable ? [] : [call('isnull', written), text(`it has no "${name}", which cannot be null.`)]),
      ...(value === written
        ? []
        : [
            call('and', call('isnotnull', written), call('isnull', value)),
            concat(`"${name}" is `, shown, `, which is no ${showType(type)}.`),
          ]),
    ];
  });
  const reason = complaints.length > 0 ? call('when', ...complaints) : text(null);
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
      { name: 'record', value: rowAsJson(relationOf(input, has)).node },
    ],
  };
  return { rows, verdicts };
}
