// Where a step's own code runs.
import { DefinitionError } from './definition-error';

export type MemorySize = `${number} ${'MB' | 'GB'}`;

/** For the steps that run your code: tasks, branches, fan-outs, sensors and programs. */
export interface IsolationOptions {
  /** The most that an attempt may use, with all that it spawns. It then has a process to itself. */
  readonly memory?: MemorySize;
  /** Runs the code in the worker's own process, where nothing can stop it, and a crash takes the worker with it. */
  readonly inWorker?: boolean;
}

export interface Isolation {
  readonly inWorker: boolean;
  readonly memoryMb: number | undefined;
}

const LEAST_MB = 16;

/** @internal */
export function isolationOf(step: string, defaults: IsolationOptions, own: IsolationOptions): Isolation {
  // The two exclude each other, so a step that asks for one sets aside the pipeline's other.
  const chosen = own.inWorker === true || own.memory !== undefined ? own : { ...defaults, ...own };
  if (chosen.memory === undefined) return { inWorker: chosen.inWorker ?? false, memoryMb: undefined };
  if (chosen.inWorker) {
    throw new DefinitionError(
      `Step "${step}" cannot have both inWorker and memory: it would have no process of its own.`,
    );
  }
  const [, count, unit] = /^(\d+(?:\.\d+)?) ?([MG])B$/.exec(chosen.memory) ?? [];
  const memoryMb = Math.round(Number(count) * (unit === 'G' ? 1024 : 1));
  if (memoryMb >= LEAST_MB) return { inWorker: false, memoryMb };
  throw new DefinitionError(
    `The memory of step "${step}" must be ${LEAST_MB} MB or more, such as '512 MB' or '2 GB', not ${JSON.stringify(chosen.memory)}.`,
  );
}
