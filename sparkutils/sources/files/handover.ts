// How files get to Spark. It takes a path for a pattern, skips a name that starts with _ or a dot, trips over a colon,
// unzips by the ending, and may be on another machine. So it is given links and copies, in the temp folder.
import { basename } from 'node:path';
import { DataError, SparkError } from '../../errors';
import { inBatches } from '../../places/batches';
import { isOnS3, joinPath } from '../../places/paths';
import type { Chunks, StoredFile } from '../../places/place';
import { discardFolder, placeOf, transfer } from '../../places/places';
import type { Engine } from '../../spark/engine';
import { explain, messagesOf } from './read-errors';

/** By its ending, Spark knows whether to unzip a file. */
export type Ending = '.txt' | '.txt.gz' | '.json' | '.parquet' | '.avro';

type NamedFile = StoredFile & { readonly name: string };

interface Handed {
  readonly name: string;
  readonly uri: string;
  readonly ending?: Ending;
  /** What Spark's messages have of its path, however they spell the rest. */
  readonly mark: string;
}

/** Its paths last until `work` ends. */
export async function withHandover<T>(engine: Engine, work: (handover: Handover) => Promise<T>): Promise<T> {
  const handover = await Handover.for(engine);
  return handover.explaining(() => work(handover)).finally(() => handover.close());
}

/** `link`, `linkAll` and `write` return what a plan is to read. */
export class Handover {
  private readonly handed: Handed[] = [];

  private constructor(private readonly folder: string) {}

  static async for({ tempFolder }: Engine): Promise<Handover> {
    return new Handover(await placeOf(tempFolder).newFolder(joinPath(tempFolder, 'headrace-')));
  }

  /** What Spark says of its paths during `work` is put in terms of the files. */
  async explaining<T>(work: () => Promise<T>): Promise<T> {
    try {
      return await work();
    } catch (error) {
      throw error instanceof SparkError ? explain(error, this.blamedFor(error)) : error;
    }
  }

  close(): Promise<void> {
    return discardFolder(this.folder);
  }

  async link(file: NamedFile, ending: Ending): Promise<string> {
    // A Spark whose temp folder is on S3 can read there, and on S3 a link would be a copy.
    if (isOnS3(this.folder) && isOnS3(file.path) && isPlain(file.path, ending)) {
      return this.note(file.name, file.path, file.path.slice('s3'.length), ending);
    }
    return this.put(file.name, `${this.handed.length}${ending}`, (path) => transfer('link', file, path), ending);
  }

  /** One folder, which has the files under the names that go with them. */
  linkAll(files: readonly (NamedFile & { readonly as: string })[]): Promise<string> {
    const group = `${this.handed.length}.group`;
    return this.put(files[0]?.name ?? '', group, () =>
      inBatches(files, (file) => this.put(file.name, `${group}/${file.as}`, (path) => transfer('link', file, path))),
    );
  }

  /** A working copy, which stands for the file of this name. */
  write(name: string, ending: Ending, chunks: Chunks): Promise<string> {
    return this.put(name, `${this.handed.length}${ending}`, (path) => placeOf(path).write(path, chunks), ending);
  }

  blamedFor(error: unknown): Handed | undefined {
    const said = messagesOf(error);
    return this.handed.filter(({ mark }) => said.includes(mark)).sort((a, b) => b.mark.length - a.mark.length)[0];
  }

  private async put(name: string, as: string, make: (path: string) => Promise<unknown>, ending?: Ending) {
    const path = joinPath(this.folder, as);
    const uri = this.note(name, path, `${basename(this.folder)}/${as}`, ending);
    await make(path).catch((error: unknown) => {
      if (((error as Error).cause as NodeJS.ErrnoException | undefined)?.code !== 'ENOSPC') throw error;
      const advice = 'Free some, or point HEADRACE_TEMP_FOLDER elsewhere.';
      throw new DataError(`There is no room for a working copy at ${path}. ${advice}`, { cause: error });
    });
    return uri;
  }

  private note(name: string, path: string, mark: string, ending: Ending | undefined): string {
    const uri = placeOf(path).uriOf(path);
    this.handed.push({ name, uri, mark, ending });
    return asPattern(uri);
  }
}

/** A pattern that matches just this. */
export const asPattern = (uri: string) => uri.replace(/[\\*?[\]{}]/g, '\\$&');

const PLAIN = /^s3:\/\/[a-z\d-]+(\/[A-Za-z\d][\w=.-]*)+\.(csv|tsv|tab|txt|json|jsonl|ndjson|parquet|avro)(\.gz)?$/;

/** Whether Spark is sure to take a path on S3 as it is meant. */
const isPlain = (path: string, ending: Ending) => PLAIN.test(path) && path.endsWith('.gz') === ending.endsWith('.gz');
