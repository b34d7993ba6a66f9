import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { requireTemporal, withClient } from '../../client/connect';
import { hasWorker } from '../../client/task-queues';
import { TASK_QUEUE } from '../../graph/run-plan';
import { describeFailures } from '../../settings/load-failure';
import { DataError } from '../../sparkutils/errors';
import { joinPath } from '../../sparkutils/places/paths';
import { withFolder } from '../../sparkutils/places/places';
import { requireSeenBySpark } from '../../sparkutils/sources/files/part-files';
import { adviceFor, sizeOf } from '../../sparkutils/spark/sizing';
import { isInstalled } from '../../stack/install/choice';
import { sparkBuilds } from '../../stack/install/install';
import { postgresBuilds } from '../../stack/install/postgres';
import { temporalBuilds } from '../../stack/install/temporal';
import { OLDEST_FOR_DEMOS } from '../../stack/postgres';
import { withServices } from '../../workers/services';
import type { Context } from '../context';
import { diagnoseLog, logSourcesOf } from '../log-sources';
import { withoutControls } from '../terminal';
import { withTables } from '../with-tables';

interface Flags {
  readonly json?: boolean;
  readonly sourceUrl?: string;
}

interface Finding {
  readonly part: string;
  readonly status: 'ok' | 'advice' | 'failed';
  readonly message: string;
}

/** What is so, and then any advice. */
type Diagnosis = (context: Context) => Promise<readonly [string, ...(string | false)[]]>;

const DIAGNOSES: Record<string, Diagnosis> = {
  Pipelines: pipelines,
  Temporal: temporal,
  Records: records,
  Spark: spark,
  // Last, since the others install what they need.
  Programs: programs,
};

/** A task that takes longer than this has found no executor. */
const SPARK_TIMEOUT_MS = 60_000;

export async function doctor(context: Context, { json = false, sourceUrl }: Flags): Promise<void> {
  const findings: Finding[] = [];
  for (const [part, diagnose] of [...Object.entries(DIAGNOSES), ...(await ofLogs(context, sourceUrl))]) {
    try {
      const [message, ...advice] = await diagnose(context);
      findings.push({ part, status: 'ok', message });
      for (const text of advice) if (text) findings.push({ part, status: 'advice', message: text });
    } catch (error) {
      context.terminal.signal.throwIfAborted();
      findings.push({ part, status: 'failed', message: (error as Error).message });
    }
  }
  const lines = findings.map(
    ({ status, part, message }) =>
      `${status.padEnd(8)}${part.padEnd(11)}${withoutControls(message).replaceAll('\n', `\n${' '.repeat(19)}`)}`,
  );
  await context.terminal.print(json ? JSON.stringify(findings, null, 2) : lines.join('\n'));
  const failed = findings.filter(({ status }) => status === 'failed').map(({ part }) => part);
  if (failed.length > 0) throw new Error(`Not in order: ${[...new Set(failed)].join(', ')}.`);
}

/** One for each PostgreSQL whose log is read. If those cannot be told, that is the one finding. */
async function ofLogs(context: Context, sourceUrl: string | undefined): Promise<(readonly [string, Diagnosis])[]> {
  const { settings, stack, terminal } = context;
  const all = await withServices(settings, stack, async (services) =>
    logSourcesOf(await context.pipelines(), services, sourceUrl),
  ).then(
    (sources) =>
      sources.map(
        (source) => () => withServices(settings, stack, (services) => diagnoseLog(source, services, terminal.signal)),
      ),
    (error: unknown) => (error instanceof DataError ? [() => Promise.reject(error)] : []),
  );
  return all.map((diagnose) => ['PostgreSQL', diagnose]);
}

async function pipelines(context: Context): ReturnType<Diagnosis> {
  if (context.failures.length > 0) throw new Error(describeFailures(context.failures).join('\n'));
  return [(await context.pipelines()).map(({ name }) => name).join(', ') || 'none'];
}

function temporal({ settings, stack }: Context): ReturnType<Diagnosis> {
  return stack.using(['temporal'], async () => {
    const server = stack.temporal();
    const { retentionDays } = await requireTemporal(server);
    const isServed = await withClient(server, (client) => hasWorker(client, TASK_QUEUE));
    const { address, tls, apiKey } = server.connection;
    const how = [
      tls && 'TLS',
      typeof tls === 'object' && tls?.clientCertPair && 'a client certificate',
      apiKey && 'an API key',
    ];
    return [
      [address, `namespace ${server.namespace}`, ...how].filter(Boolean).join(', '),
      retentionDays < 7 &&
        `It keeps closed runs for ${retentionDays} days only. After that they cannot be rerun or looked at.`,
      !isServed &&
        `No worker serves schedules. Start one: headrace ${settings.temporalRemote ? 'worker' : 'up --detach'}`,
    ];
  });
}

function records({ settings, stack }: Context): ReturnType<Diagnosis> {
  const { recordsUrl, temporalRemote, home } = settings;
  const file = join(home, 'records.db');
  return withServices(settings, stack, async (services) => {
    await services.records.ping();
    if (recordsUrl === undefined) {
      return [
        file,
        temporalRemote !== undefined && 'Workers on other machines cannot share these. Set HEADRACE_RECORDS_URL.',
      ];
    }
    return [`PostgreSQL at ${new URL(recordsUrl).host}`, existsSync(file) && `Those in ${file} are not used.`];
  });
}

/** Where those come from that Headrace runs on this machine. It downloads nothing. */
async function programs({ settings, terminal }: Context): ReturnType<Diagnosis> {
  const { cache, temporalRemote, sparkRemote } = settings;
  const temporal = temporalRemote ? undefined : (await temporalBuilds(settings, terminal)).find(isInstalled);
  const postgres = (await postgresBuilds({ cache, oldest: OLDEST_FOR_DEMOS }, terminal)).find(isInstalled);
  const builds = [
    ...(temporal ? [{ ...temporal, title: `${temporal.title} with Server ${temporal.server}` }] : []),
    ...(sparkRemote === undefined ? await sparkBuilds(cache, terminal) : []),
    ...(postgres ? [{ ...postgres, title: `${postgres.title} for the demo` }] : []),
  ];
  return [builds.map(({ title, origin, path }) => `${title}, from ${origin}: ${path}`).join('\n') || 'none'];
}

async function spark(context: Context): ReturnType<Diagnosis> {
  const { settings, stack } = context;
  const isNeeded = (await context.pipelines()).some((pipeline) => pipeline.mayNeedSpark());
  if (!isNeeded && settings.sparkRemote === undefined) return ['no pipeline needs it'];
  return withTables(context, async ({ platform: { store, engine, database } }) => {
    await store.requireSupport(engine);
    const tables = await store.tablesIn(engine, database);
    const timeout = AbortSignal.timeout(SPARK_TIMEOUT_MS);
    const heap = settings.sparkRemote === undefined ? settings.sparkMemory : undefined;
    const size = await sizeOf(engine.with({ signal: timeout }), heap).catch((error: unknown) => {
      throw timeout.aborted ? new Error('It answers, but no executor has taken a task in a minute.') : error;
    });
    const unseen = await withFolder(joinPath(engine.tempFolder, 'headrace-'), (folder) =>
      requireSeenBySpark(engine, folder, engine.tempFolder),
    ).catch((error: unknown) => {
      // A project that reads and writes no files needs no temp folder.
      if (settings.tempFolder !== undefined) throw error;
      return (error as Error).message;
    });
    const kept = settings.sparkMode === 'local' ? 'memory' : settings.store;
    return [
      `${stack.status().spark}, version ${size.version}, ${size.cores} cores; ${kept}, with ${tables.length} tables in ${database}`,
      ...adviceFor(size),
      unseen ?? false,
    ];
  });
}
