// Which files the stack's worker has loaded. While none has changed, a command that hands its run to that worker needs to
// load only the one with its pipeline, and so takes as long in a large project as in a small one.
import { createHash } from 'node:crypto';
import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { convertPathToPattern } from 'tinyglobby';
import { writeText } from '../sparkutils/places/places';
import { type Project, projectOf } from '../workers/project';

interface WorkerIndex {
  readonly format: 1;
  readonly folder: string;
  /** As `Context` has it. */
  readonly code: string;
  /** As `Project` has it. */
  readonly projectCode: string;
  /** Those that the globs match. */
  readonly paths: readonly string[];
  /** Of all its files, by path. */
  readonly hashes: readonly (readonly [string, string])[];
  /** By pipeline. */
  readonly files: readonly (readonly [string, string])[];
}

/** So few load in a moment anyway. */
const LEAST_FILES = 20;

const indexIn = (home: string) => join(home, 'worker-index.json');
const hashOf = (text: string) => createHash('sha256').update(text).digest('base64');

/** With a file that does not load there is none, so that each command tells of that file. */
export async function writeWorkerIndex(home: string, code: string, project: Project | undefined): Promise<void> {
  if (!project?.matched || project.matched.paths.length < LEAST_FILES || project.failures.length > 0) {
    return rmSync(indexIn(home), { force: true });
  }
  const index: WorkerIndex = {
    format: 1,
    folder: process.cwd(),
    code,
    projectCode: project.code,
    paths: project.matched.paths,
    hashes: [...project.sources].map(([path, text]) => [path, hashOf(text)]),
    files: [...project.matched.files],
  };
  await writeText(indexIn(home), JSON.stringify(index));
}

interface Wanted {
  readonly pipeline: string;
  readonly config: Readonly<Record<string, unknown>>;
  /** Whether the running worker's code is this, and would be this command's if the project's were that. */
  readonly isWorkers: (code: string, projectCode: string) => boolean;
}

/** The part of the project that has a pipeline, under the code of the whole. Undefined if the whole must be loaded. */
export async function loadPart(home: string, { pipeline, config, isWorkers }: Wanted): Promise<Project | undefined> {
  const folder = process.cwd();
  try {
    const index = JSON.parse(readFileSync(indexIn(home), 'utf8')) as Omit<WorkerIndex, 'format'> & { format: unknown };
    const file = new Map(index.files).get(pipeline);
    if (
      index.format !== 1 ||
      index.folder !== folder ||
      file === undefined ||
      !isWorkers(index.code, index.projectCode)
    ) {
      return undefined;
    }
    const { pipelineFiles } = await import('../workers/find-pipelines.js');
    const isSame =
      isDeepStrictEqual(pipelineFiles(folder, config).paths, index.paths) &&
      index.hashes.every(([path, hash]) => hashOf(readFileSync(path, 'utf8')) === hash);
    if (!isSame) return undefined;
    const part = await projectOf(folder, { ...config, pipelines: convertPathToPattern(file) });
    return part.failures.length === 0 && part.pipelines?.some(({ name }) => name === pipeline)
      ? { ...part, code: index.projectCode }
      : undefined;
  } catch {
    // There is no index, or one of its files is gone.
    return undefined;
  }
}
