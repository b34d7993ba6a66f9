import { type AddressInfo, createServer } from 'node:net';

export const LOOPBACK = '127.0.0.1';
export const DASHBOARD_PORT = 8234;

/** The preferred port if it is free, else any free one. */
export async function choosePort(preferred: number): Promise<number> {
  return listenOnce(preferred).catch(() => listenOnce(0));
}

function listenOnce(port: number): Promise<number> {
  return new Promise((resolve, reject) => {
    const server = createServer().once('error', reject);
    server.listen(port, LOOPBACK, () => {
      const bound = (server.address() as AddressInfo).port;
      server.close(() => {
        resolve(bound);
      });
    });
  });
}
