import { DataError } from '../../errors';

/** One row of a text file, as it is written there. */
export interface FileRecord {
  /** Where it starts, from 1. */
  readonly line: number;
  readonly fields: readonly (string | null)[];
  /** Why it cannot be split into fields. Its text is then the only field. */
  readonly problem?: string;
}

/** A file's rows, a batch at a time, as often as it is called. */
export type Rows = () => AsyncIterable<readonly FileRecord[]>;

/** How a text file is cut into rows. */
export interface Layout {
  /** Undefined for a row that goes on beyond the text, unless that is `final`. A blank has no record. */
  readonly next: (
    text: string,
    start: number,
    final: boolean,
  ) => { end: number; record?: Omit<FileRecord, 'line'> } | undefined;
}

export const [MAX_ROW_CHARACTERS, MAX_COLUMNS] = [16_000_000, 10_000];

/** The rows of a text, a batch at a time. Of a text that is not `whole`, the last row is left out. */
export async function* recordsIn(
  name: string,
  chunks: AsyncIterable<string> | Iterable<string>,
  layout: Layout,
  whole = true,
): AsyncGenerator<FileRecord[]> {
  let [text, line] = ['', 1];
  const take = (final: boolean) => {
    const records: FileRecord[] = [];
    let start = 0;
    for (let found; start < text.length && (found = layout.next(text, start, final)); start = found.end) {
      if (found.record) records.push({ line, ...found.record });
      if ((found.record?.fields.length ?? 0) > MAX_COLUMNS) {
        throw new DataError(`${name}, line ${line}: there are more than ${MAX_COLUMNS.toLocaleString('en')} columns.`);
      }
      line += text.slice(start, found.end).match(/\r\n?|\n/g)?.length ?? 0;
    }
    text = text.slice(start);
    if (text.length <= MAX_ROW_CHARACTERS) return records;
    throw new DataError(
      `${name}, line ${line}: the row has over 16 million characters. Perhaps a quote is never closed.`,
    );
  };
  for await (const chunk of chunks) {
    text += chunk;
    yield take(false);
  }
  if (whole) yield take(true);
}

const LINE = /([^\r\n]*)(\r\n?|\n|$)/y;

/** The line that starts here, unless more of it, or of its end, may still come. */
export function lineAt(text: string, start: number, final: boolean): { content: string; end: number } | undefined {
  LINE.lastIndex = start;
  const [all = '', content = '', ending] = LINE.exec(text) ?? [];
  const end = start + all.length;
  return !final && end === text.length && !ending?.endsWith('\n') ? undefined : { content, end };
}

/** Each line is one value. */
export const LINES: Layout = {
  next(text, start, final) {
    const line = lineAt(text, start, final);
    return line && { end: line.end, ...(/[^ ]/.test(line.content) && { record: { fields: [line.content] } }) };
  },
};
