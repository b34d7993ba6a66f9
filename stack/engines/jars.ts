import { writeFile } from 'node:fs/promises';
import { basename, join } from 'node:path';
import type { SparkInstall } from '../install/install';
import { proxyOptions } from '../install/ivy';
import { lastLines, runProgram } from '../install/program';
import { requireSha256 } from '../install/sha256';
import { trustStoreOptions } from '../install/trust-store';
import { StackError } from '../stack-error';

export interface JarList {
  readonly title: string;
  /** A line for each jar: `group:name:version sha256`. */
  readonly jars: string;
}

const MAVEN_CENTRAL = `<ivysettings>
  <settings defaultResolver="central"/>
  <resolvers><ibiblio name="central" m2compatible="true" usepoms="false"/></resolvers>
</ivysettings>`;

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
  { java, classPath }: SparkInstall,
  settingsFile: string | undefined,
  list: JarList,
  scratch: string,
  signal: AbortSignal | undefined,
): Promise<string> {
  const [module, central, target] = [join(scratch, 'ivy.xml'), join(scratch, 'settings.xml'), join(scratch, 'jars')];
  const dependencies = jarsIn(list).map(
    ({ group, name, version }) =>
      `<dependency org="${group}" name="${name}" rev="${version}" conf="*->default" transitive="false"><artifact name="${name}" type="jar"/></dependency>`,
  );
  await writeFile(central, MAVEN_CENTRAL);
  await writeFile(
    module,
    `<ivy-module version="2.0"><info organisation="headrace" module="jars"/><dependencies>${dependencies.join('')}</dependencies></ivy-module>`,
  );

  const { ok, output } = await runProgram(
    java,
    [
      ...(await trustStoreOptions(java, scratch)),
      ...proxyOptions(process.env),
      ...['-jar', classPath.find((jar) => basename(jar).startsWith('ivy-')) ?? 'ivy.jar', '-warn'],
      ...['-settings', settingsFile ?? central, '-cache', join(scratch, 'ivy'), '-ivy', module],
      ...['-retrieve', join(target, '[artifact].[ext]')],
    ],
    { signal },
  );
  if (!ok) {
    throw new StackError(
      `Ivy could not fetch ${list.title} from Maven. Check the network, or name a mirror in HEADRACE_IVY_SETTINGS. Ivy said:\n${lastLines(output)}`,
    );
  }
  for (const { file, sha256 } of jarsIn(list)) await requireSha256(join(target, file), file, sha256);
  return target;
}
