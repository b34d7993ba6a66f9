import { readdirSync, readFileSync, readlinkSync } from 'node:fs';

function orNothing<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}

/** The live processes whose working folder is in this one, as every process of a stack's is. Linux only. */
export function processesIn(folder: string): number[] {
  const pids = readdirSync('/proc').filter((name) => /^\d+$/.test(name));
  return pids.filter((pid) => orNothing(() => readlinkSync(`/proc/${pid}/cwd`))?.startsWith(folder)).map(Number);
}

/** The addresses on which a process listens, as the kernel spells them. Linux only. */
export function listeningAddresses(pid: number): string[] {
  const sockets = new Set(
    (orNothing(() => readdirSync(`/proc/${pid}/fd`)) ?? []).map((fd) =>
      orNothing(() => readlinkSync(`/proc/${pid}/fd/${fd}`)),
    ),
  );
  const rows = ['tcp', 'tcp6'].flatMap((kind) =>
    (orNothing(() => readFileSync(`/proc/net/${kind}`, 'utf8')) ?? '').split('\n'),
  );
  const listening = rows
    .map((row) => row.trim().split(/\s+/))
    .filter((row) => row[3] === '0A' && sockets.has(`socket:[${row[9]}]`));
  // Java listens on an IPv4 address through a socket for IPv6.
  return listening.map((row) => row[1]!.split(':')[0]!.replace(/^0{16}FFFF0000/, ''));
}

export const LOOPBACK_IN_PROC = '0100007F';
