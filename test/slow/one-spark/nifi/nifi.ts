// NiFi, set up as its page of the manual says.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { createInterface } from 'node:readline';
import { parse } from 'yaml';
import { installJava, installSpark } from '../../../../stack/install/install';
import { ROOT } from '../../../support/cli';
import { jarsOf } from '../../../support/maven';
import { quietly, testSettings } from '../../../support/python';
import { beforeRemoval, scratchFile } from '../../../support/scratch';

const MANUAL = readFileSync(join(ROOT, 'docs/guides/nifi.md'), 'utf8');
const VERSION = /of NiFi ([\d.]+) /.exec(MANUAL)![1]!;
const MODULES = `mock property-utils standard-processors record record-serialization-services record-serialization-service-api
  dbcp-service-api database-dialect-service-api schema-registry-service-api`;

/** Values by property, for each component. */
export type Flow = Record<string, Record<string, string>>;

/** The manual's flows, with its parameters filled in and with some of the query's settings changed. */
export function flowsFor(url: string, staging: string, changes: Record<string, string> = {}): Flow[] {
  const { host, pathname, username: user, password } = new URL(url);
  const parameters: Record<string, string> = { host, database: pathname.slice(1), user, password, staging };
  const [shared, tables] = [...MANUAL.matchAll(/```yaml\n(.*?)```/gs)].map(([, block]) =>
    parse(
      block!.replace(/#\{(\w+)\}/g, (_, name) => parameters[name]!),
      { schema: 'failsafe' },
    ),
  );
  return tables.map((own: object) => ({
    ...shared,
    QueryDatabaseTableRecord: { ...shared.QueryDatabaseTableRecord, ...own, ...changes },
  }));
}

export async function startNifi(flows: readonly Flow[]) {
  const javaOptions = MANUAL.match(/(?<=^java\.arg\.\w+=).*/gm)!;
  const settings = testSettings();
  const needs = MODULES.split(/\s+/).map(
    (name) => `<dependency org="org.apache.nifi" name="nifi-${name}" rev="${VERSION}"/>`,
  );
  const { classPath } = await installSpark(settings, quietly);
  const jars = [
    await jarsOf('nifi', VERSION, needs.join('')),
    ...classPath.filter((jar) => /\/(janino-|commons-compiler-|postgresql)[^/]*$/.test(jar)),
  ];
  const main = ['org.codehaus.janino.SimpleCompiler', join(__dirname, 'Flows.java'), 'Flows'];
  const nifi = spawn(
    // NiFi 2 needs Java 21.
    await installJava(settings.cache, quietly),
    [...javaOptions, '-cp', jars.join(delimiter), ...main, scratchFile('flows.json', JSON.stringify(flows))],
    // West of Greenwich and with summer time, where a zone that leaked would move both times and days.
    { env: { TZ: 'America/New_York' } },
  );
  const ended = once(nifi, 'close');
  beforeRemoval(() => nifi.kill() && ended);
  let log = '';
  nifi.stderr.on('data', (text) => (log += String(text)));
  const lines = createInterface(nifi.stdout)[Symbol.asyncIterator]();

  return {
    /** One pass of every flow, as its schedule would make. */
    async trigger() {
      nifi.stdin.write('\n');
      if ((await lines.next()).done) throw new Error(`NiFi has ended:\n${await ended.then(() => log)}`);
    },
  };
}
