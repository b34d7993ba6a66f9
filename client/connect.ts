import { Client, Connection } from '@temporalio/client';
import type { TemporalSettings } from '../settings/temporal';

export async function withClient<T>(
  { connection: options, namespace }: TemporalSettings,
  work: (client: Client) => Promise<T>,
): Promise<T> {
  const loopback = /^(127\.|localhost)/.test(options.address);
  const connection = await Connection.connect({
    ...options,
    connectTimeout: '5 seconds',
    channelArgs: { 'grpc.enable_http_proxy': loopback ? 0 : 1, 'grpc.max_reconnect_backoff_ms': 1000 },
  }).catch((cause: unknown) => {
    throw new Error(`Temporal does not answer at ${options.address}.`, { cause });
  });
  try {
    return await work(new Client({ connection, namespace }));
  } finally {
    await connection.close();
  }
}
