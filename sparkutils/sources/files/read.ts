import { text } from '../../convert/sql';
import { hasErrorClass } from '../../errors';
import { STRING } from '../../plan/data-type';
import { columnRef } from '../../plan/expression';
import { unionOf } from '../../plan/plan';
import type { Engine } from '../../spark/engine';
import { headOf } from './bytes';
import { conform, type Conformed } from './columns/conform';
import { matchColumns, type Target } from './columns/target';
import type { FoundFile } from './locate';
import { formatOf, openBinary } from './open-binary';
import { type Opened, type Opening, openText, openWorkbook } from './open-text';
import { OpenedFiles } from './opened-files';
import { messagesOf } from './read-errors';
import { NEEDS_FULL_READ, type Scan } from './text/scan';

export interface FileRequest {
  readonly files: readonly FoundFile[];
  readonly target: Target;
}

export interface FileRows extends Omit<Conformed, 'absent'> {
  /** For each file, in order. */
  readonly contents?: readonly Opened['content'][];
  /** What was assumed about each file, in words. */
  readonly notices: readonly { readonly file: string; readonly text: string }[];
}

/**
 * Hands `use` the rows of each request's files, and words whatever goes wrong in terms of those.
 *
 * A text file whose head is clean is read by Spark as it is. If a later line is not, `use` fails and is called once
 * more, with all of each file looked through and tidied. Files that are among the `opened` ones are not opened again.
 */
export async function withFiles<T>(
  engine: Engine,
  requests: readonly FileRequest[],
  use: (rows: FileRows[]) => Promise<T>,
  signal?: AbortSignal,
  opened?: OpenedFiles,
): Promise<T> {
  if (requests.length === 0) return use([]);
  if (!opened) {
    const own = await OpenedFiles.for(engine);
    return withFiles(engine, requests, use, signal, own).finally(() => own.close());
  }
  const { handover } = opened;
  const attempt = async (inFull: boolean) => {
    const results: FileRows[] = [];
    for (const { files, target } of requests) {
      const parts: FileRows[] = [];
      for (const file of files) {
        const openAnew = () => open(engine, file, target, { handover, inFull, signal });
        parts.push(await rowsOf(engine, file, target, await opened.once(file, target, inFull, openAnew)));
      }
      const rejects = parts.flatMap((part) => part.rejects ?? []);
      results.push({
        rows: unionOf(parts.map(({ rows }) => rows)),
        rejects: rejects.length > 0 ? unionOf(rejects) : undefined,
        contents: parts.flatMap(({ contents = [] }) => contents),
        notices: parts.flatMap(({ notices }) => notices),
      });
    }
    return use(results);
  };

  const needsFullRead = (error: unknown) =>
    messagesOf(error).includes(NEEDS_FULL_READ) ||
    handover.blamedFor(error)?.ending?.startsWith('.txt') ||
    hasErrorClass(error, 'UNRESOLVED_COLUMN');
  try {
    return await handover.explaining(() =>
      attempt(false).catch((error: unknown) => {
        if (needsFullRead(error)) return attempt(true);
        throw error;
      }),
    );
  } catch (error) {
    // Something may have emptied the temp folder, and then a retry must not meet the same plans.
    opened.forget();
    throw error;
  }
}

async function open(engine: Engine, file: FoundFile, target: Target, opening: Opening): Promise<Opened> {
  const head = await headOf(file);
  const format = formatOf(file, head, target.options);
  if (format === 'xlsx') return openWorkbook(file, head, target, opening);
  return format ? openBinary(engine, file, format, opening.handover) : openText(file, head, target, opening);
}

async function rowsOf(engine: Engine, file: FoundFile, target: Target, opened: Opened): Promise<FileRows> {
  const { scan, header, notices, content } = opened;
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
  const match = matchColumns(file.name, names, target, scan.kind !== 'typed');
  const { absent: absentInside, ...conformed } = await conform(engine, file.name, widened, match, target);
  const absent = [...match.absent, ...absentInside];
  const missing =
    absent.length > 0
      ? [`It has no ${absent.join(', ')}, which ${absent.length > 1 ? 'are' : 'is'} therefore null.`]
      : [];
  return {
    ...conformed,
    contents: [content],
    notices: [...notices, ...missing].map((notice) => ({ file: file.name, text: notice })),
  };
}

export const pathColumns = ({ inPath }: FoundFile, header: readonly string[]) =>
  Object.entries(inPath).filter(([name]) => !header.some((own) => own.toLowerCase() === name.toLowerCase()));
