import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { type Ivy, runIvy } from '../install/ivy';
import { requireSha256 } from '../install/sha256';

export interface JarList {
  readonly title: string;
  /** A line for each jar: `group:name:version sha256`. */
  readonly jars: string;
}

export function jarsIn({ jars }: JarList) {
  return jars
    .trim()
    .split('\n')
    .map((line) => {
      const [group = '', name = '', version = '', sha256 = ''] = line.split(/[: ]/);
      return { group, name, version, sha256, file: `${name}.jar` };
    });
}

/** Fetches the jars into a folder inside `scratch`, by one call of Ivy: one for each would take minutes. */
export async function fetchJars(
  ivy: Ivy,
  list: JarList,
  scratch: string,
  signal: AbortSignal | undefined,
): Promise<string> {
  const module = join(scratch, 'ivy.xml');
  const dependencies = jarsIn(list).map(
    ({ group, name, version }) =>
      `<dependency org="${group}" name="${name}" rev="${version}" conf="*->default" transitive="false"><artifact name="${name}" type="jar"/></dependency>`,
  );
  await writeFile(
    module,
    `<ivy-module version="2.0"><info organisation="headrace" module="jars"/><dependencies>${dependencies.join('')}</dependencies></ivy-module>`,
  );

  const target = await runIvy(ivy, list.title, ['-ivy', module], scratch, signal);
  for (const { file, sha256 } of jarsIn(list)) await requireSha256(join(target, file), file, sha256);
  return target;
}
