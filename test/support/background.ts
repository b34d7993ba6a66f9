import { start } from './cli';
import { beforeRemoval } from './scratch';
import { eventually } from './waiting';

/** Starts a server that lasts until the test file ends, and waits until it has said that it is ready. */
export async function inBackground(ready: RegExp, ...command: Parameters<typeof start>) {
  const server = start(...command);
  const { child, output, ended } = server;
  beforeRemoval(() => child.kill() && ended);
  const said = () => output.stdout + output.stderr;
  await eventually(() => ready.test(said()) || child.exitCode !== null, 240_000);
  const found = ready.exec(said());
  if (!found) throw new Error(`${command[1].join(' ')} has ended:\n${said().slice(-3000)}`);
  return { ...server, found };
}
