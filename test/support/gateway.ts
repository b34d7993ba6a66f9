// A gRPC proxy on loopback that ends TLS and checks headers, as stands before managed Spark and Temporal.
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { connect, createSecureServer, type IncomingHttpHeaders, type ServerHttp2Session } from 'node:http2';
import type { AddressInfo } from 'node:net';
import { certificate, type Files } from './certificates';
import { beforeRemoval, scratchFolder } from './scratch';

/** A new authority, and a certificate from it for a server named localhost and for a client. */
export function certificates(): Record<'authority' | 'server' | 'client', Files> {
  const folder = scratchFolder();
  const authority = certificate(folder, 'authority');
  return {
    authority,
    server: certificate(folder, 'server', { signer: authority, hosts: 'DNS:localhost' }),
    client: certificate(folder, 'client', { signer: authority }),
  };
}

interface Gateway {
  readonly upstream: string;
  readonly server: Files;
  /** With it, a client must show a certificate from this authority. */
  readonly clientsOf?: Files;
  readonly demands: IncomingHttpHeaders;
  readonly adds?: IncomingHttpHeaders;
  /** It gets the name of each method that is called. */
  readonly calls?: string[];
}

/** Returns its port. */
export async function startGateway({ upstream, server, clientsOf, demands, adds, calls }: Gateway): Promise<number> {
  const sessions = new Set<ServerHttp2Session>();
  const ignore = () => undefined;
  const gateway = createSecureServer({
    cert: readFileSync(server.cert),
    key: readFileSync(server.key),
    ...(clientsOf && { ca: readFileSync(clientsOf.cert), requestCert: true }),
  });
  gateway.on('session', (session) => {
    const behind = connect(`http://${upstream}`).on('error', ignore);
    sessions.add(session.on('error', ignore).on('close', () => behind.destroy()));
    session.on('stream', (stream, headers) => {
      stream.on('error', ignore);
      if (Object.entries(demands).some(([name, value]) => headers[name] !== value)) {
        stream.respond({ 'content-type': 'application/grpc', 'grpc-status': '16' }, { endStream: true });
        return;
      }
      calls?.push(headers[':path']!.replace(/.*\//, ''));
      const call = behind
        .request({ ...headers, authorization: undefined, ...adds, ':scheme': 'http' })
        .on('error', ignore);
      let trailers: IncomingHttpHeaders = {};
      stream
        .on('close', () => call.close(8))
        .on('wantTrailers', () => stream.sendTrailers(trailers))
        .pipe(call);
      call.on('trailers', (given) => (trailers = given));
      call.on('response', (given) => {
        if (stream.destroyed) return;
        const isWhole = 'grpc-status' in given;
        stream.respond(given, { endStream: isWhole, waitForTrailers: !isWhole });
        if (!isWhole) call.pipe(stream);
      });
    });
  });
  await once(gateway.listen(0, '127.0.0.1'), 'listening');
  beforeRemoval(() => {
    for (const session of sessions) session.destroy();
    gateway.close();
  });
  return (gateway.address() as AddressInfo).port;
}
