import { readdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { StackError } from '../stack-error';
import type { JarPin } from './pins';
import { lastLines, runProgram } from './program';
import { requireSha256 } from './sha256';
import { trustStoreOptions } from './trust-store';

export interface Ivy {
  readonly java: string;
  /** Spark's jars, among which is Ivy's. */
  readonly sparkJars: string;
  /** The user's own Ivy settings, which may name a mirror. */
  readonly settingsFile: string | undefined;
}

const MAVEN_CENTRAL = `<ivysettings>
  <settings defaultResolver="central"/>
  <resolvers><ibiblio name="central" m2compatible="true" usepoms="false"/></resolvers>
</ivysettings>`;

/** Has Ivy fetch a pinned jar into `scratch/package`, and checks its hash. */
export async function fetchJar(
  ivy: Ivy,
  pin: JarPin,
  scratch: string,
  signal: AbortSignal | undefined,
): Promise<string> {
  const dependency = ['-dependency', pin.group, pin.name, pin.version];
  const wanted = ['-notransitive', '-confs', 'default', '-types', 'jar', ...dependency];
  const target = await runIvy(ivy, pin.title, wanted, scratch, signal);
  await requireSha256(join(target, `${pin.name}.jar`), pin.title, pin.sha256);
  return target;
}

/** The folder in `scratch` into which Ivy has fetched the jars that the flags ask for. */
export async function runIvy(
  ivy: Ivy,
  title: string,
  wanted: readonly string[],
  scratch: string,
  signal: AbortSignal | undefined,
): Promise<string> {
  const settings = ivy.settingsFile ?? join(scratch, 'ivysettings.xml');
  if (ivy.settingsFile === undefined) await writeFile(settings, MAVEN_CENTRAL);
  const ivyJar = (await readdir(ivy.sparkJars)).find((name) => name.startsWith('ivy-')) ?? 'ivy.jar';

  const target = join(scratch, 'package');
  const { ok, output } = await runProgram(
    ivy.java,
    [
      ...(await trustStoreOptions(ivy.java, scratch)),
      ...proxyOptions(process.env),
      ...['-jar', join(ivy.sparkJars, ivyJar), '-settings', settings, '-cache', join(scratch, 'ivy'), '-warn'],
      ...[...wanted, '-retrieve', join(target, '[artifact].[ext]')],
    ],
    { signal },
  );
  if (ok) return target;
  throw new StackError(
    `Ivy could not fetch ${title} from Maven. Check the network, or name a mirror in HEADRACE_IVY_SETTINGS. Ivy said:\n${lastLines(output)}`,
  );
}

/** Java ignores the proxy variables that every other tool reads. */
export function proxyOptions(env: NodeJS.ProcessEnv): string[] {
  const address = env.https_proxy ?? env.HTTPS_PROXY;
  if (!address) return [];
  const { hostname, port, protocol } = new URL(address.includes('://') ? address : `http://${address}`);
  const direct = (env.no_proxy ?? env.NO_PROXY ?? '').split(/[\s,]+/).filter(Boolean);
  return [
    `-Dhttps.proxyHost=${hostname}`,
    `-Dhttps.proxyPort=${port || (protocol === 'https:' ? 443 : 80)}`,
    `-Dhttp.nonProxyHosts=${direct.map((host) => host.replace(/^\./, '*.')).join('|')}`,
  ];
}
