import { inspect } from 'node:util';
import { CommanderError } from 'commander';
import { createProgram } from './program';
import { Terminal } from './terminal';

/** Errors in what the user asked for, as opposed to in carrying it out. */
const WRONG_USAGE = ['UsageError', 'InvalidRunError', 'SettingsError'];

/** Runs one command, and exits with 0 if it was done, 1 if it failed and 2 if it was wrongly asked for. */
export async function main(args: readonly string[]): Promise<void> {
  const terminal = new Terminal();
  const program = createProgram(terminal, args);
  try {
    await program.parseAsync(args.map(keepSqlComment), { from: 'user' });
  } catch (error) {
    process.exitCode = report(error, terminal, program.opts().verbose === true);
  }
  await terminal.close();
  // Idle connections would keep the process alive a while longer.
  process.exit();
}

function report(error: unknown, terminal: Terminal, verbose: boolean): number {
  // Commander has printed its own message already.
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : 2;
  if (terminal.stoppedWith !== undefined) return terminal.stoppedWith;

  const { name, message } = error instanceof Error ? error : new Error(String(error));
  terminal.say(verbose ? inspect(error, { depth: 5 }) : message);
  return WRONG_USAGE.includes(name) ? 2 : 1;
}

/** A query that opens with a comment is not a flag. */
function keepSqlComment(arg: string): string {
  return /^--[^=]*\n/.test(arg) ? ` ${arg}` : arg;
}
