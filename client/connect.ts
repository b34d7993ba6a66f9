import { InterceptingCall, type Interceptor, Metadata, status } from '@grpc/grpc-js';
import {
  Client,
  Connection,
  type ConnectionOptions,
  defaultGrpcRetryOptions,
  isGrpcServiceError,
  makeGrpcRetryInterceptor,
} from '@temporalio/client';
import type { TemporalSettings } from '../settings/temporal';

const LIMIT_MS = 5000;

function optionsFor({ connection }: TemporalSettings): ConnectionOptions {
  const loopback = /^(127\.|localhost)/.test(connection.address);
  return {
    ...connection,
    connectTimeout: LIMIT_MS,
    channelArgs: { 'grpc.enable_http_proxy': loopback ? 0 : 1, 'grpc.max_reconnect_backoff_ms': 1000 },
  };
}

/** The SDK's retries. It makes them from a timer, where the error of a closed connection would end the process. */
const retryWhileOpen: Interceptor = (options, nextCall) => {
  let tries = 0;
  return makeGrpcRetryInterceptor(defaultGrpcRetryOptions())(options, (each) => {
    if (tries++ === 0) return nextCall(each);
    try {
      return nextCall(each);
    } catch (error) {
      return cancelledCall((error as Error).message);
    }
  });
};

function cancelledCall(details: string): InterceptingCall {
  return new InterceptingCall({} as never, {
    start(_, listener) {
      listener.onReceiveStatus({ code: status.CANCELLED, details, metadata: new Metadata() });
    },
    sendMessage: () => undefined,
    halfClose: () => undefined,
  });
}

/** Its connection must be closed. */
export async function openClient(temporal: TemporalSettings): Promise<Client> {
  const options = { ...optionsFor(temporal), interceptors: [retryWhileOpen] };
  const connection = await Connection.connect(options).catch(async (cause: unknown) => {
    // That error says only that time ran out.
    await requireTemporal(temporal);
    throw new Error(`Temporal does not answer at ${temporal.connection.address}.`, { cause });
  });
  return new Client({ connection, namespace: temporal.namespace });
}

export async function withClient<T>(temporal: TemporalSettings, work: (client: Client) => Promise<T>): Promise<T> {
  const client = await openClient(temporal);
  try {
    return await work(client);
  } finally {
    await client.connection.close();
  }
}

/** A client that connects when it is first used, and whose calls fail at once if Temporal is down. */
export function failFastClient(temporal: TemporalSettings): Client {
  const connection = Connection.lazy({ ...optionsFor(temporal), interceptors: [] });
  return new Client({ connection, namespace: temporal.namespace });
}

/** Asks once, and throws an error that says what is wrong: the address, a certificate, the key or the namespace. */
export async function requireTemporal(temporal: TemporalSettings): Promise<{ retentionDays: number }> {
  const { connection } = failFastClient(temporal);
  try {
    const { config } = await connection.withDeadline(Date.now() + LIMIT_MS, () =>
      connection.workflowService.describeNamespace({ namespace: temporal.namespace }),
    );
    return { retentionDays: Number(config?.workflowExecutionRetentionTtl?.seconds ?? 0) / 86_400 };
  } catch (cause) {
    throw new Error(whyNot(cause, temporal), { cause });
  } finally {
    await connection.close();
  }
}

const CERTIFICATE_FAULTS = [
  [
    /certificate required|unknown ca|bad certificate|alert/i,
    "did not accept this client's certificate. Check TEMPORAL_TLS_CLIENT_CERT_PATH and TEMPORAL_TLS_CLIENT_KEY_PATH",
  ],
  [/altnames|does not match cert/i, 'has a certificate for another name. Give that name in TEMPORAL_TLS_SERVER_NAME'],
  [
    /certificate/i,
    "has a certificate that has expired or is not trusted. Name its authority's file in TEMPORAL_TLS_SERVER_CA_CERT_PATH",
  ],
  [/wrong version number|packet length too long/i, 'does not speak TLS, which an API key or TEMPORAL_TLS asks for'],
] as const;

function whyNot(error: unknown, { connection: { address, tls }, namespace }: TemporalSettings): string {
  const server = `Temporal at ${address}`;
  if (!isGrpcServiceError(error)) return `${server} cannot be used: ${(error as Error).message}`;
  if (error.code === status.NOT_FOUND) return `${server} has no namespace "${namespace}". Check TEMPORAL_NAMESPACE.`;
  if (error.code === status.UNAUTHENTICATED || error.code === status.PERMISSION_DENIED) {
    return `${server} refused the credentials for the namespace "${namespace}". Check TEMPORAL_API_KEY.`;
  }
  const [, fault] = CERTIFICATE_FAULTS.find(([sign]) => sign.test(error.details)) ?? [];
  if (fault) return `${server} ${fault}.`;
  const hungUp =
    tls && /dropped|ECONNRESET|EPIPE|Failed to connect|cancelled/.test(error.details)
      ? ' It may want a client certificate.'
      : '';
  return `Temporal does not answer at ${address}${/Name resolution failed/.test(error.details) ? ': there is no such host' : ''}.${hungUp}`;
}
