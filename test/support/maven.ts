import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { installSpark } from '../../stack/install/install';
import { proxyOptions } from '../../stack/install/ivy';
import { trustStoreOptions } from '../../stack/install/trust-store';
import { inTestCache, quietly, testSettings } from './python';
import { scratchFile, scratchFolder } from './scratch';

/** The class path of what Ivy's `<dependency>` elements name, with all that those need. */
export async function jarsOf(name: string, version: string, dependencies: string): Promise<string> {
  const [settings, folder] = [testSettings(), scratchFolder()];
  const spark = await installSpark(settings, quietly);
  const module = `<ivy-module version="2.0" xmlns:m="http://ant.apache.org/ivy/maven">
    <info organisation="headrace" module="${name}"/>
    <dependencies defaultconfmapping="*->default">${dependencies}</dependencies>
  </ivy-module>`;
  const jars = await inTestCache(name, version, async (target) => {
    await promisify(execFile)(spark.java, [
      ...(await trustStoreOptions(spark.java, folder)),
      ...proxyOptions(process.env),
      ...['-jar', spark.classPath.find((jar) => jar.includes('/ivy-'))!],
      ...['-ivy', scratchFile('ivy.xml', module, folder), '-cache', join(folder, 'ivy')],
      ...['-warn', '-types', 'jar', 'bundle'],
      ...(settings.ivySettings ? ['-settings', settings.ivySettings] : []),
      ...['-retrieve', join(target, '[artifact](-[classifier]).[ext]')],
    ]);
  });
  return join(jars, '*');
}
