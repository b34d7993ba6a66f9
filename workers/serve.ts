import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { getRequestListener } from '@hono/node-server';
import type { Hono } from 'hono';

export interface ListenAddress {
  readonly host: string;
  readonly port: number;
}

/** Serves HTTP for as long as `work` takes, which is handed the URL. */
export async function serving<T>(
  app: Pick<Hono, 'fetch'>,
  { host, port }: ListenAddress,
  work: (url: string) => Promise<T>,
): Promise<T> {
  // Users' tasks run in this process too, and must keep Node's own Request and Response.
  const answer = getRequestListener(app.fetch, { overrideGlobalObjects: false });
  const server = createServer((request, response) => void answer(request, response));
  await once(server.listen(port, host), 'listening').catch((cause: unknown) => {
    throw new Error(`Cannot listen on ${host}:${port}: ${(cause as Error).message.replace(/^listen \w+: /, '')}`, {
      cause,
    });
  });
  try {
    return await work(`http://${host.includes(':') ? `[${host}]` : host}:${(server.address() as AddressInfo).port}`);
  } finally {
    server.close().closeAllConnections();
  }
}
