// A gRPC proxy on loopback that ends TLS and checks headers, as stands before managed Spark and Temporal.
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { connect, createSecureServer, type IncomingHttpHeaders, type ServerHttp2Session } from 'node:http2';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { beforeRemoval, scratchFolder } from './scratch';

type Files = Record<'cert' | 'key', string>;

/** A new authority, and a certificate from it for a server named localhost and for a client. */
export function certificates(): Record<'authority' | 'server' | 'client', Files> {
  const folder = scratchFolder();
  const make = (name: string, ...flags: string[]): Files => {
    const [cert, key] = [join(folder, `${name}.pem`), join(folder, `${name}.key`)];
    const common = ['req', '-x509', '-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:P-256', '-nodes', '-days', '2'];
    execFileSync('openssl', [...common, '-subj', `/CN=${name}`, '-out', cert, '-keyout', key, ...flags], {
      stdio: 'pipe',
    });
    return { cert, key };
  };
  const authority = make('authority');
  const signed = ['-CA', authority.cert, '-CAkey', authority.key, '-addext', 'basicConstraints=CA:FALSE'];
  return {
    authority,
    server: make('server', ...signed, '-addext', 'subjectAltName=DNS:localhost'),
    client: make('client', ...signed),
  };
}

interface Gateway {
  readonly upstream: string;
  readonly server: Files;
  /** With it, a client must show a certificate from this authority. */
  readonly clientsOf?: Files;
  readonly demands: IncomingHttpHeaders;
  readonly adds?: IncomingHttpHeaders;
}

/** Returns its port. */
export async function startGateway({ upstream, server, clientsOf, demands, adds }: Gateway): Promise<number> {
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
