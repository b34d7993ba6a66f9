import { text } from '../../convert/sql';
import { hasErrorClass } from '../../errors';
import { STRING } from '../../plan/data-type';
import { columnRef } from '../../plan/expression';
import { unionOf } from '../../plan/plan';
import type { Engine } from '../../spark/engine';
import { headOf } from './bytes';
import { conform, type Conformed } from './columns/conform';
import { matchColumns, type Target } from './columns/target';
import { type Handover, withHandover } from './handover';
import type { FoundFile } from './locate';
import { formatOf, openBinary } from './open-binary';
import { type Opened, type Opening, openText, openWorkbook } from './open-text';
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
 * more, with all of each file looked through and tidied.
 */
export async function withFiles<T>(
  engine: Engine,
  requests: readonly FileRequest[],
  use: (rows: FileRows[]) => Promise<T>,
  signal?: AbortSignal,
): Promise<T> {
  if (requests.length === 0) return use([]);
  const attempt = async (handover: Handover, inFull: boolean) => {
    const results: FileRows[] = [];
    for (const { files, target } of requests) {
      const parts: FileRows[] = [];
      for (const file of files) parts.push(await open(engine, file, target, { handover, inFull, signal }));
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

  return withHandover(engine, (handover) =>
    attempt(handover, false).catch((error: unknown) => {
      const isUnreadable = handover.blamedFor(error)?.ending?.startsWith('.txt');
      if (messagesOf(error).includes(NEEDS_FULL_READ) || isUnreadable || hasErrorClass(error, 'UNRESOLVED_COLUMN')) {
        return attempt(handover, true);
      }
      throw error;
    }),
  );
}

async function open(engine: Engine, file: FoundFile, target: Target, opening: Opening): Promise<FileRows> {
  const head = await headOf(file);
  const format = formatOf(file, head, target.options);
  const { scan, header, notices, content } = await (format === 'xlsx'
    ? openWorkbook(file, head, target, opening)
    : format
      ? openBinary(engine, file, format, opening.handover)
      : openText(file, head, target, opening));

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
