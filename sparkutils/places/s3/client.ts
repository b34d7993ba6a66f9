// AWS's client, which few projects need, and so is installed by those that do.
import type { S3 } from '@aws-sdk/client-s3';
import { AccessError } from '../place';

/** That of an S3 service other than Amazon's. */
export const endpointIn = (env: NodeJS.ProcessEnv) =>
  [env.AWS_ENDPOINT_URL_S3, env.AWS_ENDPOINT_URL].find((url) => url !== undefined && url !== '');

/** A client holds connections and credentials, so one lasts for as long as the variables that it was made from. */
let latest: { readonly variables: string; readonly client: Promise<S3> } | undefined;

export function s3Client(): Promise<S3> {
  // On Node 20 it would print eight lines about its future releases, also into a worker's log of JSON.
  process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= 'true';
  const variables = JSON.stringify(Object.entries(process.env).filter(([name]) => name.startsWith('AWS_')));
  if (latest?.variables !== variables) latest = { variables, client: connect() };
  return latest.client;
}

async function connect(): Promise<S3> {
  const { S3 } = await import('@aws-sdk/client-s3').catch((cause: unknown) => {
    if (!String((cause as NodeJS.ErrnoException).code).endsWith('MODULE_NOT_FOUND')) throw cause;
    throw new AccessError("A path on S3 needs AWS's client. Install it: npm install @aws-sdk/client-s3", { cause });
  });
  const endpoint = endpointIn(process.env);
  if (endpoint !== undefined && !(/^https?:\/\//.test(endpoint) && URL.canParse(endpoint))) {
    throw new AccessError('AWS_ENDPOINT_URL must look like https://host:port.');
  }
  return new S3({
    // Any will do: Amazon answers with the bucket's own, and other services have none.
    region: await new S3().config.region().catch(() => 'us-east-1'),
    followRegionRedirects: true,
    forcePathStyle: endpoint !== undefined,
    requestHandler: { connectionTimeout: 10_000, socketTimeout: 300_000 },
  });
}
