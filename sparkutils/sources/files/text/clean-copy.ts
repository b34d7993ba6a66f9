// Deciding whether Spark can read a text file as it is, and making a copy that it can where not.
import type { DataType } from '../../../plan/data-type';
import { type Digester, rowsAfter } from '../growth';
import type { FileOptions } from '../options';
import type { TextFile } from './reading';
import { type Normalized, ValueFormats } from './value-formats';

/** A column of the file that goes straight into a declared one, or else has no type and is used by SQL as a value. */
export interface Typed {
  readonly place: number;
  readonly type?: DataType;
  /** Whether it decides which rows are taken. */
  readonly filters?: boolean;
}

/** Whether the sample of a file has nothing that Spark would misread or refuse. */
export async function isClean(sample: TextFile, typed: readonly Typed[], options: FileOptions): Promise<boolean> {
  if (!sample.isPlain || options.nullValues !== undefined) return false;
  const spelling = await formatsOf(sample, typed, options);
  for await (const batch of sample.rows()) {
    for (const { fields, problem } of batch) {
      if (problem !== undefined || (sample.format === 'csv' && fields.some((field) => /[\r\n]/.test(field ?? '')))) {
        return false;
      }
      if (
        typed.some(({ place }, column) => spelling.normalize(column, fields[place] ?? null) !== (fields[place] ?? null))
      ) {
        return false;
      }
    }
  }
  return spelling.takesPoints;
}

/** The schema of a copy. `values` has an entry for each typed column, and `doubt` is about the one at `doubted`. */
export const COPY = 'line long, fields array<string>, values array<string>, problem string, doubt string, doubted int';

/**
 * Each row but the `known` first ones as a line of JSON, with its fields as they are and its numbers and dates as Spark
 * spells them. All rows pass the digester.
 */
export async function* cleanCopyOf(
  file: TextFile,
  typed: readonly Typed[],
  options: FileOptions,
  known: number,
  digester: Digester,
): AsyncGenerator<string> {
  const spelling = await formatsOf(file, typed, options);
  const nulls = nullsIn(options);
  const isDoubt = (value: Normalized) => typeof value === 'object' && value !== null;

  for await (const batch of rowsAfter(file.rows, known, digester)) {
    const copied = batch.map(({ line, fields: written, problem }) => {
      if (problem !== undefined) return { line, fields: written, problem };
      const fields = nulls.size > 0 ? written.map((field) => (nulls.has(field?.trim() ?? '') ? null : field)) : written;
      const values = typed.map(({ place, type }, column) =>
        type?.kind === 'string' ? null : spelling.normalize(column, fields[place] ?? null),
      );
      if (!values.some(isDoubt)) return { line, fields, values };
      // A doubt matters only in a row that is taken, unless it is about whether to take it.
      const ofFilter = values.findIndex((value, column) => isDoubt(value) && typed[column]?.filters);
      const doubted = ofFilter < 0 ? values.findIndex(isDoubt) : ofFilter;
      const certain = values.map((value) => (isDoubt(value) ? null : value));
      return { line, fields, values: certain, doubted, ...(values[doubted] as object) };
    });
    yield copied.map((row) => `${JSON.stringify(row)}\n`).join('');
  }
}

export const nullsIn = ({ nullValues }: FileOptions) => new Set(nullValues?.split(',').map((each) => each.trim()));

export async function formatsOf(file: TextFile, typed: readonly Typed[], options: FileOptions): Promise<ValueFormats> {
  // JSON has but one way to write a number.
  const given = file.format === 'json' ? { ...options, decimal: 'point' as const } : options;
  const spelling = new ValueFormats(
    typed.map(({ type }) => type),
    given,
    file.dialect?.separator ?? ',',
  );
  if (typed.every(({ type }) => type?.kind === 'string')) return spelling;
  for await (const batch of file.rows()) {
    for (const { fields, problem } of batch) {
      if (problem === undefined) {
        for (const [column, { place }] of typed.entries()) spelling.learn(column, fields[place] ?? null);
      }
    }
  }
  return spelling;
}
