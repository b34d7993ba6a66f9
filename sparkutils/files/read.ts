import { mkdtemp, rm, symlink } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { hasErrorClass, SparkError } from '../connect/spark-error';
import { STRING } from '../dataset/data-type';
import type { Engine } from '../dataset/engine';
import { columnRef } from '../dataset/expression';
import { type Plan, unionOf } from '../dataset/plan';
import { DataError } from '../errors';
import { type Head, headOf } from './bytes';
import { conform, type Conformed } from './conform';
import type { FoundFile } from './locate';
import { explain, linkBehind, told } from './read-errors';
import { LOOK_CLOSER, type Scan, scanClean, scanCopy } from './scan';
import { text } from './sql';
import { matchColumns, missingFrom, namesIn, type Source, type Target } from './target';
import { sampleOf, type TextFile, wholeOf } from './text-file';
import { isClean, writeCopy } from './tidy';

export interface FileRequest {
  readonly files: readonly FoundFile[];
  readonly target: Target;
}

export interface FileRows extends Conformed {
  /** What was assumed about each file, in words. */
  readonly notices: readonly { readonly file: string; readonly text: string }[];
}

/**
 * Hands `use` the rows of each request's files, and words whatever goes wrong in terms of those.
 *
 * A text file whose head is clean is read by Spark as it is. If a later line is not, `use` fails and is called once
 * more, with all of each file looked through and tidied.
 */
export async function withFiles<T>(
  engine: Engine,
  requests: readonly FileRequest[],
  use: (rows: FileRows[]) => Promise<T>,
  signal?: AbortSignal,
): Promise<T> {
  if (requests.length === 0) return use([]);
  // Spark takes a path for a pattern, and skips a file whose name starts with _ or a dot. So it is given links.
  const folder = await mkdtemp(join(tmpdir(), 'headrace-'));
  const opened: FoundFile[] = [];
  const attempt = async (closely: boolean) => {
    const results: FileRows[] = [];
    for (const { files, target } of requests) {
      const parts: FileRows[] = [];
      for (const file of files) {
        parts.push(
          await open(engine, file, target, { stem: join(folder, String(opened.push(file) - 1)), closely, signal }),
        );
      }
      const rejects = parts.flatMap((part) => part.rejects ?? []);
      results.push({
        rows: unionOf(parts.map(({ rows }) => rows)),
        rejects: rejects.length > 0 ? unionOf(rejects) : undefined,
        notices: parts.flatMap(({ notices }) => notices),
      });
    }
    return use(results);
  };

  try {
    return await attempt(false).catch((error: unknown) => {
      const isUnreadable = /\/\d+\.txt/.test(told(error));
      if (told(error).includes(LOOK_CLOSER) || isUnreadable || hasErrorClass(error, 'UNRESOLVED_COLUMN')) {
        return attempt(true);
      }
      throw error;
    });
  } catch (error) {
    if (!(error instanceof SparkError)) throw error;
    throw explain(error, opened[Number.parseInt(linkBehind(error, folder))]?.name);
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}

interface Opening {
  /** A path, less its ending, at which to put what Spark reads. */
  readonly stem: string;
  readonly closely: boolean;
  readonly signal: AbortSignal | undefined;
}

async function open(engine: Engine, file: FoundFile, target: Target, opening: Opening): Promise<FileRows> {
  const head = await headOf(file);
  const format = binaryFormatOf(file, head, target);
  const { scan, header, notices } = format
    ? await openBinary(engine, file, format, opening)
    : await openText(file, head, target, opening);

  const fromPath = pathColumns(file, header);
  const own = scan.columns.map(({ name }) => ({ name, value: columnRef(name) }));
  const widened: Scan =
    scan.kind === 'typed' && fromPath.length > 0
      ? {
          ...scan,
          plan: {
            kind: 'project',
            input: scan.plan,
            columns: [...own, ...fromPath.map(([name, value]) => ({ name, value: text(value) }))],
          },
          columns: [...scan.columns, ...fromPath.map(([name]) => ({ name, type: STRING }))],
        }
      : scan;
  const names = [...header, ...widened.columns.slice(header.length).map(({ name }) => name)];
  const { sources, absent } = matchColumns(file.name, names, target);
  const missing =
    absent.length > 0
      ? [`It has no ${absent.join(', ')}, which ${absent.length > 1 ? 'are' : 'is'} therefore null.`]
      : [];
  return {
    ...(await conform(engine, file.name, widened, sources, target)),
    notices: [...notices, ...missing].map((notice) => ({ file: file.name, text: notice })),
  };
}

const pathColumns = ({ inPath }: FoundFile, header: readonly string[]) =>
  Object.entries(inPath).filter(([name]) => !header.some((own) => own.toLowerCase() === name.toLowerCase()));

function binaryFormatOf(
  { name }: FoundFile,
  { bytes, gzip }: Head,
  { options: { format } }: Target,
): string | undefined {
  const start = bytes.toString('latin1', 0, 4);
  if (['PK\x03\x04', '\xd0\xcf\x11\xe0'].includes(start)) {
    throw new DataError(`${name} is a workbook or a zip archive. Save the sheet as CSV, or unpack it.`);
  }
  const marked =
    start === 'Obj\x01'
      ? 'avro'
      : /^PAR1[^\p{L}\p{N} ,;|_\t\r\n-]/u.test(bytes.toString('latin1', 0, 5))
        ? 'parquet'
        : undefined;
  const named = format ?? marked ?? /\.(parquet|avro)$/i.exec(name)?.[1]?.toLowerCase();
  if (named !== 'parquet' && named !== 'avro') return undefined;
  if (gzip) throw new DataError(`${name} is ${named} inside gzip. Unzip it first.`);
  return named;
}

async function openBinary(engine: Engine, file: FoundFile, format: string, { stem }: Opening) {
  await symlink(file.path, `${stem}.${format}`);
  const plan: Plan = { kind: 'files', format, paths: [`file://${stem}.${format}`], options: {} };
  const columns = await engine.schema(plan).catch((error: unknown) => {
    throw error instanceof SparkError && !hasErrorClass(error, 'UNREACHABLE', 'SILENT', 'TLS')
      ? explain(error, file.name)
      : error;
  });
  return {
    scan: { kind: 'typed', plan, columns } satisfies Scan,
    header: columns.map(({ name }) => name),
    notices: [],
  };
}

async function openText(file: FoundFile, head: Head, target: Target, { stem, closely, signal }: Opening) {
  const { options, fields } = target;
  const reading = { file, head, options, signal, declared: fields.map(({ name }) => name), mentioned: namesIn(target) };
  const typedIn = (header: readonly string[]) =>
    matchColumns(file.name, header, target).sources.flatMap((source: Source) =>
      'place' in source ? { place: source.place, type: source.field.type } : [],
    );

  const sample = closely ? undefined : await sampleOf(reading);
  // An object further down may have a key that all these lack.
  const lacksKeys = (found: TextFile) =>
    found.format === 'json' && missingFrom(file.name, found.header, target).length > 0;
  if (sample && !lacksKeys(sample) && (await isClean(sample, typedIn(sample.header), options))) {
    const mentioned = new Set(reading.mentioned.map((name) => name.toLowerCase()));
    const inSql = sample.header.flatMap((name, place) =>
      mentioned.has(name.toLowerCase()) ? { place, type: STRING } : [],
    );
    const link = `${stem}.txt${head.gzip ? '.gz' : ''}`;
    await symlink(file.path, link);
    return {
      ...sample,
      scan: scanClean(`file://${link}`, sample, [...typedIn(sample.header), ...inSql], options.headerLine !== 0),
    };
  }
  const whole = await wholeOf(reading);
  await writeCopy(whole, typedIn(whole.header), options, `${stem}.json`);
  return { ...whole, scan: scanCopy(`file://${stem}.json`, whole.header) };
}
