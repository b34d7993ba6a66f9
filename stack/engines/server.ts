// A Java server that lasts for one command.
import { mkdir, rm, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { javaCommand } from '../java-command';
import { withLock } from '../lock';
import { choosePort, LOOPBACK } from '../ports';
import { stop } from '../process';
import type { Progress } from '../progress';
import { awaitReady, launch, logFile, prepareLog } from '../service';
import { StackError } from '../stack-error';

export interface JavaServer {
  /** Of its log and its folder in the home. */
  readonly name: string;
  readonly title: string;
  readonly java: string;
  readonly javaOptions: readonly string[];
  /** Janino must be on it. A relative path starts at the server's folder. */
  readonly classPath: readonly string[];
  readonly mainClass: string;
  /** Java source of further classes, without lambdas. */
  readonly classes?: string;
  readonly readyLine: RegExp;
  /** Fills the server's folder. */
  configure(folder: string, port: number): Promise<void>;
}

/**
 * Ends the server when the command is killed, and so cannot stop it. The calls go by reflection since older versions of
 * Janino cannot call an interface's static method.
 */
const LAUNCHER = `
public class Launcher extends Thread {
  public static void main(String[] args) throws Exception {
    Launcher watch = new Launcher();
    watch.setDaemon(true);
    watch.start();
    Class.forName(args[0]).getMethod("main", String[].class).invoke(null, new Object[] { new String[0] });
  }

  public void run() {
    try {
      Class handle = Class.forName("java.lang.ProcessHandle");
      Object self = handle.getMethod("current").invoke(null);
      while (handle.getMethod("pid").invoke(((java.util.Optional) handle.getMethod("parent").invoke(self)).get())
          .equals(Long.getLong("headrace.parent"))) Thread.sleep(1000);
    } catch (Exception noParent) {
    }
    Runtime.getRuntime().halt(1);
  }
}`;

const PORTS_TO_TRY = 3;

/** Runs `work` with the server on a port of loopback. Afterwards, only its log is left. */
export async function withJavaServer<T>(
  home: string,
  server: JavaServer,
  progress: Progress,
  work: (running: { readonly port: number; readonly folder: string }) => Promise<T>,
): Promise<T> {
  const { name, title, javaOptions, mainClass, classes = '' } = server;
  const [folder, log] = [join(home, 'engines', name), logFile(home, name)];
  await mkdir(dirname(folder), { recursive: true, mode: 0o700 });

  return withLock(
    { file: `${folder}.lock`, waitingFor: `another command to finish with ${title}` },
    progress,
    async () => {
      progress.say(`Starting ${title}`);
      for (let tries = 0; tries < PORTS_TO_TRY; tries++) {
        const options = { 'headrace.parent': String(process.pid) };
        const main = ['org.codehaus.janino.SimpleCompiler', 'Launcher.java', 'Launcher', mainClass];
        const command = javaCommand(server, { scratch: folder, host: LOOPBACK, javaOptions, options, env: {} }, main);
        const port = await choosePort(0);
        await writeFile(join(folder, 'Launcher.java'), LAUNCHER + classes);
        await server.configure(folder, port);

        const offset = prepareLog(log, { goesOn: false });
        const started = { title, log, offset, process: await launch(command, log) };
        try {
          const line = await awaitReady(started, server.readyLine, progress.signal);
          if (line !== 'port-taken') return await work({ port, folder });
        } finally {
          // It has nothing to save.
          await stop(started.process, 0);
          await rm(folder, { recursive: true, force: true });
        }
      }
      throw new StackError(`Could not start ${title}: each port that it tried was taken. See ${log}.`);
    },
  );
}
