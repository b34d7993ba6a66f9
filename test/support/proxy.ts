import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';
import { Transform } from 'node:stream';

/** Lets the traffic go on. It has each byte as a character. */
type Release = (() => void) & { readonly held: string };

interface Trap {
  readonly direction: 'request' | 'reply';
  readonly text: string | RegExp;
  readonly spring: (release: Release) => void;
}

/** A TCP proxy on loopback in front of a local port, whose connections a test can cut and whose traffic it can hold. */
export async function startProxy(port: number) {
  const sockets = new Set<Socket>();
  const traps = new Set<Trap>();
  let connections = 0;
  let closedUntil = 0;

  const watching = (direction: Trap['direction']) =>
    new Transform({
      transform(chunk: Buffer, _, pass) {
        const held = traps.size > 0 ? chunk.toString('latin1') : '';
        const matches = ({ text }: Trap) => (typeof text === 'string' ? held.includes(text) : text.test(held));
        const trap = [...traps].find((each) => each.direction === direction && matches(each));
        if (trap && traps.delete(trap)) trap.spring(Object.assign(() => pass(null, chunk), { held }));
        else pass(null, chunk);
      },
    });
  const server = createServer({ noDelay: true }, (client) => {
    if (Date.now() < closedUntil) return void client.destroy();
    connections++;
    const upstream = connect({ port, host: '127.0.0.1', noDelay: true });
    for (const socket of [client, upstream]) {
      sockets.add(socket);
      socket
        .on('error', () => undefined)
        .on('close', () => [client, upstream].map((end) => sockets.delete(end.destroy())));
    }
    client.pipe(watching('request')).pipe(upstream).pipe(watching('reply')).pipe(client);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');

  /** Ends every connection, and refuses new ones for a while. */
  const cut = (forMs = 0) => {
    closedUntil = Date.now() + forMs;
    for (const socket of sockets) socket.destroy();
  };
  return {
    port: (server.address() as AddressInfo).port,
    connections: () => connections,
    cut,
    /** Stops the next traffic that has this text in it, and resolves with what lets it go on. */
    hold: (direction: Trap['direction'], text: Trap['text'], signal?: AbortSignal) =>
      new Promise<Release>((spring, reject) => {
        signal?.throwIfAborted();
        const giveUp = () => traps.delete(trap) && reject(new Error('Nothing came to be held.'));
        const trap: Trap = {
          direction,
          text,
          spring: (release) => (signal?.removeEventListener('abort', giveUp), spring(release)),
        };
        traps.add(trap);
        signal?.addEventListener('abort', giveUp);
      }),
    close() {
      cut();
      server.close();
    },
  };
}
