import { availableParallelism, homedir, totalmem } from 'node:os';
import { join, resolve } from 'node:path';
import { z } from 'zod';
import type { ConfigSettings } from './config-settings';
import { type Collector, collectorAt } from './open-lineage';
import { SettingsError } from './settings-error';
import { outsideTemporal, type TemporalSettings } from './temporal';

const text = z.string({ error: 'must be text' }).min(1, 'must not be empty');
const url = (protocol: RegExp, form: string) => z.url({ protocol, hostname: /./, error: `must look like ${form}` });
const daysError = { error: 'must be a number of days above 0, up to 36500' };
const countError = { error: 'must be a whole number from 1 to 1024' };

/** Each setting that holds one value, with the environment variable that sets it. */
const definitions = {
  home: ['HEADRACE_HOME', text],
  cache: ['HEADRACE_CACHE', text],
  database: ['HEADRACE_DATABASE', text.regex(/^\w{1,128}$/, 'must be 1 to 128 letters, digits or underscores')],
  logLevel: ['HEADRACE_LOG_LEVEL', z.enum(['debug', 'info', 'warn', 'error'], 'must be debug, info, warn or error')],
  logDays: ['HEADRACE_LOG_DAYS', z.coerce.number<number>(daysError).positive(daysError).max(36_500, daysError)],
  sparkMode: ['SPARK_MODE', z.enum(['production', 'local'], 'must be production or local')],
  sparkRemote: ['SPARK_REMOTE', text.regex(/^sc:\/\/[^/;]/, 'must look like sc://host:15002')],
  store: ['HEADRACE_STORE', z.enum(['iceberg', 'delta'], 'must be iceberg or delta')],
  recordsUrl: ['HEADRACE_RECORDS_URL', url(/^postgres(ql)?$/, 'postgres://user:password@host/database')],
  catalogUrl: [
    'HEADRACE_CATALOG_URL',
    url(/^(postgres(ql)?|thrift|https?)$/, 'postgres://..., thrift://... or https://...'),
  ],
  temporalUi: ['HEADRACE_TEMPORAL_UI', url(/^https?$/, 'https://temporal.example.com')],
  openLineageUrl: ['OPENLINEAGE_URL', url(/^https?$/, 'http://host:5000')],
  sparkWarehouse: ['SPARK_WAREHOUSE', text],
  tempFolder: [
    'HEADRACE_TEMP_FOLDER',
    text.regex(
      /^(?!.*:\/\/)|^s3:\/\/[\w.-]+(\/[\w=-][\w=.-]*)*\/?$/,
      'must be a folder, or look like s3://bucket/path',
    ),
  ],
  sparkMemory: [
    'HEADRACE_SPARK_MEMORY',
    text.regex(/^([1-9]\d*g|([5-9]\d\d|[1-9]\d{3,})m)$/i, 'must be 500m or more, such as 4g'),
  ],
  sparkCores: [
    'HEADRACE_SPARK_CORES',
    z.coerce.number<number>(countError).int(countError).min(1, countError).max(1024, countError),
  ],
  fastStart: ['HEADRACE_FAST_START', z.union([z.boolean(), z.stringbool()], 'must be true or false')],
  temporalCli: ['HEADRACE_TEMPORAL_CLI', text],
  ivySettings: ['HEADRACE_IVY_SETTINGS', text],
} as const satisfies { [N in Exclude<keyof ConfigSettings, 'spark'>]: [string, z.ZodType<ConfigSettings[N]>] };

type Name = keyof typeof definitions;
type Value<N extends Name> = z.output<(typeof definitions)[N][1]>;

export interface Settings {
  readonly home: string;
  readonly cache: string;
  readonly database: string;
  readonly logLevel: Value<'logLevel'>;
  readonly logDays: number;
  readonly sparkMode: Value<'sparkMode'>;
  readonly sparkRemote: string | undefined;
  readonly store: Value<'store'>;
  readonly recordsUrl: string | undefined;
  readonly catalogUrl: string | undefined;
  readonly temporalUi: string | undefined;
  readonly openLineage: Collector | undefined;
  readonly sparkWarehouse: string;
  readonly tempFolder: string | undefined;
  readonly sparkMemory: string;
  readonly sparkCores: number;
  readonly fastStart: boolean;
  readonly spark: Readonly<Record<string, string>>;
  readonly temporalCli: string | undefined;
  readonly temporalRemote: TemporalSettings | undefined;
  readonly ivySettings: string | undefined;
}

export interface Sources {
  readonly flags?: { readonly [N in Name]?: string | undefined };
  readonly env: NodeJS.ProcessEnv;
  readonly config?: Readonly<Record<string, unknown>> | undefined;
  readonly cwd: string;
}

export const CONFIG_FILE = 'headrace.config.ts';

/** Reads every setting: flags win, then the environment, then the config, then defaults. */
export function readSettings(sources: Sources): Settings {
  const { env, config = {}, cwd } = sources;
  const unknown = Object.keys(config).find((key) => !Object.hasOwn(definitions, key) && key !== 'spark');
  if (unknown !== undefined) {
    const known = ['pipelines', 'views', 'spark', ...Object.keys(definitions)].join(', ');
    throw new SettingsError(`${CONFIG_FILE} has no setting "${unknown}". It takes: ${known}.`);
  }

  const setting = <N extends Name>(name: N) => readSetting(name, sources);
  const path = (value: string | undefined) => (value === undefined ? undefined : resolve(cwd, value));

  const home = homeOf(sources);
  const warehouse = setting('sparkWarehouse') ?? join(home, 'warehouse');
  const tempFolder = setting('tempFolder');
  const temporalCli = setting('temporalCli');
  return {
    home,
    cache: cacheOf(sources),
    database: setting('database') ?? 'default',
    logLevel: setting('logLevel') ?? 'info',
    logDays: setting('logDays') ?? 30,
    sparkMode: setting('sparkMode') ?? 'production',
    sparkRemote: setting('sparkRemote'),
    store: setting('store') ?? 'iceberg',
    recordsUrl: setting('recordsUrl'),
    catalogUrl: setting('catalogUrl'),
    temporalUi: setting('temporalUi')?.replace(/\/+$/, ''),
    openLineage: collectorAt(setting('openLineageUrl'), env),
    sparkWarehouse: /^[a-z][a-z0-9]*:\//i.test(warehouse) ? warehouse : resolve(cwd, warehouse),
    tempFolder: tempFolder?.startsWith('s3://') ? tempFolder : path(tempFolder),
    sparkMemory: setting('sparkMemory') ?? defaultHeap(),
    sparkCores: setting('sparkCores') ?? availableParallelism(),
    fastStart: setting('fastStart') ?? true,
    spark: validate(sparkOptions, `spark in ${CONFIG_FILE}`, config.spark ?? {}),
    temporalCli: temporalCli?.includes('/') ? path(temporalCli) : temporalCli,
    temporalRemote: outsideTemporal(env),
    ivySettings: path(setting('ivySettings')),
  };
}

export function homeOf(sources: Sources): string {
  return resolve(sources.cwd, readSetting('home', sources) ?? '.headrace');
}

export function cacheOf(sources: Sources): string {
  return resolve(sources.cwd, readSetting('cache', sources) ?? userCache(sources.env));
}

export const variableOf = (name: Name): string => definitions[name][0];

function readSetting<N extends Name>(name: N, { flags = {}, env, config = {} }: Sources): Value<N> | undefined {
  const [variable, schema] = definitions[name];
  const candidates: [string, unknown][] = [
    [`--${name}`, flags[name]],
    [`${variable} in the environment`, env[variable] === '' ? undefined : env[variable]],
    [`${name} in ${CONFIG_FILE}`, config[name]],
  ];
  const found = candidates.find(([, value]) => value !== undefined);
  return found && (validate(schema, ...found) as Value<N>);
}

const sparkOptions = z.record(
  z.string(),
  z.union([z.string(), z.number(), z.boolean()], 'must hold only text, numbers and booleans').transform(String),
  'must be a map of Spark options',
);

// The value is left out of the message because it may be an address with a token in it.
function validate<S extends z.ZodType>(schema: S, source: string, value: unknown): z.output<S> {
  const result = schema.safeParse(value);
  if (!result.success) throw new SettingsError(`${source} ${result.error.issues[0]?.message ?? 'is not valid'}.`);
  return result.data;
}

function userCache(env: NodeJS.ProcessEnv): string {
  if (env.XDG_CACHE_HOME) return resolve(env.XDG_CACHE_HOME, 'headrace');
  return join(homedir(), process.platform === 'darwin' ? 'Library/Caches' : '.cache', 'headrace');
}

/** A quarter of the machine, or of the container, between 1 and 4 GB. */
function defaultHeap(): string {
  const bytes = Math.min(totalmem(), process.constrainedMemory() || Infinity);
  return `${Math.min(4096, Math.max(1024, Math.floor(bytes / 4 / 2 ** 20)))}m`;
}
