import { join } from 'node:path';
import { ROOT, start } from '../support/cli';

test('a time limit that is joined to other signals still fires after a garbage collection', async () => {
  const script = `
    const { anySignal } = require(${JSON.stringify(join(ROOT, 'dist/sparkutils/signals.js'))});
    const signal = anySignal(anySignal(new AbortController().signal, AbortSignal.timeout(200)), undefined);
    setImmediate(gc);
    setTimeout(() => console.log(signal.reason?.name), 300);`;
  const { stdout } = await start(process.execPath, ['--expose-gc', '-e', script], ROOT).ended;
  expect(stdout).toBe('TimeoutError\n');
});
