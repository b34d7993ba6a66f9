import { encodingExists } from 'iconv-lite';
import { z } from 'zod';
import { conventionParams, type Conventions } from '../../convert/conventions';
import { DataError } from '../../errors';

/** How to read files. Whatever is left out is detected, and what cannot be is asked for by the name of its flag. */
export interface FileOptions extends Conventions {
  /** With `text`, each line is one value. */
  readonly format?: 'csv' | 'tsv' | 'json' | 'parquet' | 'avro' | 'text' | undefined;
  /** Such as `windows-1251` or `shift_jis`. */
  readonly encoding?: string | undefined;
  /** One character, or `tab`. */
  readonly separator?: string | undefined;
  /** From 1. With 0 there is no header, and the columns are taken in order. */
  readonly headerLine?: number | undefined;
  /** With false, a `"` is an ordinary character. */
  readonly quote?: boolean | undefined;
  /** Whether to drop the spaces around unquoted fields. */
  readonly trim?: boolean | undefined;
  readonly decimal?: 'point' | 'comma' | undefined;
  readonly dateOrder?: 'dmy' | 'mdy' | 'ymd' | undefined;
  /** A year of two digits is among the hundred that start with this one. */
  readonly firstYear?: number | undefined;
  /** More spellings of null, in any column, separated by commas. */
  readonly nullValues?: string | undefined;
  readonly badRows?: 'stop' | 'quarantine' | undefined;
  /** So many rows at the end are no data. With 0, a last row that looks like a total is kept. */
  readonly footerRows?: number | undefined;
  /** The name of a workbook's sheet. */
  readonly sheet?: string | undefined;
  /** Where the list of records is inside a JSON envelope, such as `data.items`. */
  readonly recordsAt?: string | undefined;
}

export const MAX_HEADER_LINE = 100;

/**
 * The options as parameters of a pipeline, so that its users can settle what is ambiguous.
 *
 * @example z.object({ input: z.string().meta({ path: true }), ...fileParams })
 */
export const fileParams = {
  // Their order is part of fingerprints, so a new one goes last.
  format: z.enum(['csv', 'tsv', 'json', 'parquet', 'avro', 'text']).optional().describe("the files' format"),
  encoding: z
    .string()
    .refine((name): boolean => encodingExists(name), 'it is no known encoding')
    .optional()
    .describe('their encoding, such as windows-1251'),
  separator: z
    .string()
    .regex(
      /^(tab|\\t|[^"\r\n\p{L}\p{N}\p{Cs}])$/u,
      'it must be "tab", or one character that is no letter, digit or quote',
    )
    .optional()
    .describe('what separates fields: one character, or "tab"'),
  headerLine: z.int().min(0).max(MAX_HEADER_LINE).optional().describe('the line of the header, or 0 for none'),
  quote: z.boolean().optional().describe('whether fields can be quoted'),
  trim: z.boolean().optional().describe('whether to drop the spaces around unquoted fields'),
  decimal: z.enum(['point', 'comma']).optional().describe('the decimal mark'),
  dateOrder: z.enum(['dmy', 'mdy', 'ymd']).optional().describe('the order of day, month and year'),
  firstYear: z.int().min(1000).max(9900).optional().describe('the first year that two digits can stand for'),
  nullValues: z.string().optional().describe('more spellings of null, separated by commas'),
  badRows: z.enum(['stop', 'quarantine']).optional().describe('what to do about a row that does not fit'),
  ...conventionParams,
  footerRows: z.int().min(0).max(1000).optional().describe('how many rows at the end are no data'),
  sheet: z.string().optional().describe("the name of a workbook's sheet"),
  recordsAt: z.string().optional().describe('where the records are inside a JSON envelope, such as data.items'),
};

/** @internal Just the options among some values, checked. */
export function requireFileOptions(given: object): FileOptions {
  const parsed = z.object(fileParams).safeParse(given);
  if (parsed.success) return parsed.data;
  const [issue] = parsed.error.issues;
  throw new DataError(`The option ${String(issue?.path[0])} is not valid: ${issue?.message}.`);
}
