import { mkdirSync } from 'node:fs';
import { writeServices } from '../../stack/state';

/**
 * For a home whose servers are killed and must come back at their addresses. Meanwhile another suite's stack could take
 * the usual ports, or those that the system hands out, so this has the home remember some that are below that range.
 */
export function givePortsOfItsOwn(home: string): void {
  const first = 20_000 + 3 * (process.pid % 4000);
  const dead = { process: { pid: process.pid, started: 'never' }, ready: false, kept: false, users: [] };
  mkdirSync(home, { recursive: true, mode: 0o700 });
  writeServices(home, {
    spark: { ...dead, ports: { grpc: first } },
    temporal: { ...dead, ports: { grpc: first + 1, ui: first + 2 } },
  });
}
