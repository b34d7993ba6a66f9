import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { testStack } from '../../testing/test-stack';
import { cliIn } from './cli';
import { newNamespace } from './namespace';
import { scratchFolder } from './scratch';

/** Writes files by their paths from the folder, which by default is a new one. */
export function writeProject(files: Record<string, string>, folder = scratchFolder()): string {
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), text);
  }
  return folder;
}

/** A file that exports a pipeline of one task, on its second line. */
export const pipelineFile = (name: string, { options = '{}', gives = "'fine'" } = {}) =>
  `import { daily, pipeline } from 'headrace';
  export default pipeline('${name}', ${options}, (dag) => { dag.task('work', {}, () => ${gives}); });`;

/** What points the command at the tests' own servers, in a namespace of its own. */
export async function testStackEnv() {
  const { temporal, spark } = testStack();
  return { TEMPORAL_ADDRESS: temporal, TEMPORAL_NAMESPACE: await newNamespace(), SPARK_REMOTE: spark };
}

export async function cliOnTestStack(folder: string) {
  return cliIn(folder, { ...(await testStackEnv()), HEADRACE_CACHE: scratchFolder() });
}
