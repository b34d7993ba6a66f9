import { SettingsError } from './settings-error';

export interface Collector {
  readonly url: string;
  readonly apiKey: string | undefined;
  readonly namespace: string;
}

/** The collector at a base URL, with the rest from OpenLineage's standard variables. */
export function collectorAt(base: string | undefined, env: NodeJS.ProcessEnv): Collector | undefined {
  if (base === undefined) return undefined;
  const { OPENLINEAGE_ENDPOINT: endpoint, OPENLINEAGE_API_KEY: apiKey, OPENLINEAGE_NAMESPACE: namespace } = env;
  const url = new URL(base);
  if (url.username) {
    throw new SettingsError('The OpenLineage URL cannot have a user. Give the key in OPENLINEAGE_API_KEY.');
  }
  url.pathname = `${url.pathname.replace(/\/(api\/v1\/lineage)?$/, '')}/${(endpoint || 'api/v1/lineage').replace(/^\//, '')}`;
  return { url: url.href, apiKey: apiKey || undefined, namespace: namespace || 'headrace' };
}
