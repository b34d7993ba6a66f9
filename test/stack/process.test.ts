import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { identify, isAlive, stop } from '../../stack/process';

async function startStubborn() {
  const child = spawn(process.execPath, [
    '-e',
    "process.on('SIGTERM', () => {}); console.log(); setInterval(() => {}, 1000)",
  ]);
  await once(child.stdout, 'data');
  return identify(child.pid!);
}

test('a process that ignores the request to stop is killed', async () => {
  const stubborn = await startStubborn();
  await stop(stubborn, 100);
  expect(isAlive(stubborn)).toBe(false);
});

test('a process that merely has the pid of a dead one is left alone', async () => {
  const bystander = await startStubborn();
  await stop({ pid: bystander.pid, started: 'before the last restart' }, 0);
  expect(isAlive(bystander)).toBe(true);
  await stop(bystander, 0);
});
