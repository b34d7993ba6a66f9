import type { Engine } from '../../spark/engine';
import type { Target } from './columns/target';
import { Handover } from './handover';
import type { FoundFile } from './locate';
import type { Opened } from './open-text';

/** Files that Spark has been handed, tidied where they needed it. Whoever opens one of them again gets the same plan. */
export class OpenedFiles {
  private readonly opened = new Map<string, Promise<Opened>>();

  private constructor(readonly handover: Handover) {}

  static async for(engine: Engine): Promise<OpenedFiles> {
    return new OpenedFiles(await Handover.for(engine));
  }

  /** Calls `open` unless the file is open, or is being opened. One that was taken for clean is not open `inFull`. */
  async once(file: FoundFile, target: Target, inFull: boolean, open: () => Promise<Opened>): Promise<Opened> {
    const key = JSON.stringify([file, target]);
    const earlier = this.opened.get(key);
    // It may have failed only because its caller was cancelled.
    const found = await earlier?.catch(() => undefined);
    if (found && !(inFull && found.scan.kind === 'clean')) return found;
    if (this.opened.get(key) !== earlier) return this.once(file, target, inFull, open);
    const opening = open().then(({ scan, header, notices, content }) => ({ scan, header, notices, content }));
    this.opened.set(key, opening);
    return opening;
  }

  /** Has each file opened anew. The plans that were given out still hold. */
  forget(): void {
    this.opened.clear();
  }

  close(): Promise<void> {
    return this.handover.close();
  }
}
