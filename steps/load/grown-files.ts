// How `load` knows a file again: whole by its bytes, and under its own name also once it has grown.
import { createHash } from 'node:crypto';
import { basename } from 'node:path';
import type { LoadedFile } from '../../records/loads';
import type { FileOptions } from '../../sparkutils';
import { hashJson } from '../../sparkutils/plan/fingerprint';
import { bytesOf } from '../../sparkutils/sources/files/bytes';
import type { Mapping } from '../../sparkutils/sources/files/columns/target';
import type { RowsDigest } from '../../sparkutils/sources/files/growth';
import type { FoundFile } from '../../sparkutils/sources/files/locate';

type Choice = Mapping & { readonly options?: FileOptions };

/** What picks rows from a file. Other options are not, so that a file that is loaded again with those is not doubled. */
const choiceOf = ({ map = {}, where }: Choice) => [Object.entries(map).sort(), where ?? null];
const choiceKeyOf = (choice: Choice) => hashJson(choiceOf(choice));

export function keyOf(file: FoundFile, sha256: string, choice: Choice): string {
  const inPath = /\.(parquet|avro)$/i.test(file.name) && Object.keys(file.inPath).length > 0 ? [file.inPath] : [];
  const part = choice.options?.sheet ?? choice.options?.recordsAt;
  return hashJson([sha256, ...choiceOf(choice), ...inPath, ...(part === undefined ? [] : [{ part }])], 64);
}

/** What is recorded of a file's rows. They count as known only to a load that picks them in the same way. */
export function rowsKeyOf({ count, digest }: RowsDigest, choice: Choice): string {
  return `${choiceKeyOf(choice)} ${count} ${digest}`;
}

export interface Recognised {
  /** With what it is known to start with. */
  readonly file: FoundFile;
  /** What to tell the user, once it is known how many of its rows were left out. */
  readonly notice: (known: number | undefined) => string | undefined;
}

/** Two files of different names can start alike by chance, so between those nothing is left out. */
export async function recognise(
  file: FoundFile,
  loaded: readonly LoadedFile[],
  choice: Choice,
  signal: AbortSignal,
): Promise<Recognised> {
  const sameName = loaded.filter(({ name }) => basename(name) === basename(file.name));
  const start = await longestStart(file, sameName.length > 0 ? sameName : loaded, choice, signal);
  if (sameName.length === 0) {
    const again = start && `It starts with all of ${start.name}, which was loaded before. Those rows were added again.`;
    return { file, notice: () => again };
  }

  const rows = sameName.flatMap(({ rowsKey }) => {
    const [chosen, count, digest = ''] = rowsKey?.split(' ') ?? [];
    return chosen === choiceKeyOf(choice) ? { count: Number(count), digest } : [];
  });
  return {
    file: { ...file, earlier: { bytes: start?.size, rows } },
    notice: (known) => {
      if (known) return `It has grown. Its first ${known === 1 ? 'row was' : `${known} rows were`} loaded before.`;
      if (start) return 'It has grown, and only what is new was added.';
      return 'A file of this name was loaded before. This one starts with other rows, so all of its rows were added.';
    },
  };
}

/** The longest of some files that were loaded with which this one starts. */
async function longestStart(
  file: FoundFile,
  loaded: readonly LoadedFile[],
  choice: Choice,
  signal: AbortSignal,
): Promise<{ name: string; size: number } | undefined> {
  const { size } = file;
  const sizes = [...new Set(loaded.flatMap((each) => (each.size && each.size < size ? each.size : [])))];
  // The oldest records have no size. For a file of the same name, the end of each line is tried.
  const isOfUnknownSize = loaded.every(
    (each) => each.size === undefined && basename(each.name) === basename(file.name),
  );
  if (loaded.length === 0 || (sizes.length === 0 && !isOfUnknownSize)) return undefined;

  const names = new Map(loaded.map(({ key, name }) => [key, name]));
  const hash = createHash('sha256');
  let [found, offset]: [{ name: string; size: number } | undefined, number] = [undefined, 0];
  sizes.sort((a, b) => a - b);
  for await (const chunk of bytesOf({ ...file, length: sizes.at(-1) ?? size }, false, signal)) {
    const ends = isOfUnknownSize
      ? lineEndsIn(chunk)
      : sizes.map((each) => each - offset).filter((end) => end > 0 && end <= chunk.length);
    let done = 0;
    for (const end of ends) {
      hash.update(chunk.subarray(done, (done = end)));
      const name = names.get(keyOf(file, hash.copy().digest('hex'), choice));
      if (name !== undefined) found = { name, size: offset + end };
    }
    hash.update(chunk.subarray(done));
    offset += chunk.length;
  }
  return found;
}

/** Before and after each line's break, since the last line of a file may have had none. */
function lineEndsIn(chunk: Buffer): number[] {
  return [...chunk.toString('latin1').matchAll(/\r?\n/g)].flatMap(({ 0: end, index }) => [index, index + end.length]);
}
