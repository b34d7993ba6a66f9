import { Runtime } from '@temporalio/worker';
import { destination, type Level, type Logger, pino, stdTimeFunctions } from 'pino';

/** JSON lines, to a file or to standard error. */
export function createLogger(level: Level, file?: string): Logger {
  return pino(
    { level, timestamp: stdTimeFunctions.isoTime, formatters: { level: (label) => ({ level: label }) } },
    destination({ dest: file ?? 2, mkdir: true, sync: true }),
  );
}

/** Sends the Temporal SDK's own log to ours, and leaves signals to the caller. Once for a process. */
export function installRuntime(logger: Logger): void {
  const forward = (level: 'debug' | 'warn' | 'error') => (message: string, meta?: object) => {
    logger[level]({ ...meta }, message);
  };
  const [debug, warn, error] = [forward('debug'), forward('warn'), forward('error')];
  const byLevel = { TRACE: debug, DEBUG: debug, INFO: debug, WARN: warn, ERROR: error };
  Runtime.install({
    logger: {
      trace: debug,
      debug,
      info: debug,
      warn,
      error,
      log: (level, message, meta) => {
        byLevel[level](message, meta);
      },
    },
    telemetryOptions: { logging: { filter: { core: 'WARN', other: 'ERROR' }, forward: {} } },
    shutdownSignals: [],
  });
}

export function silentLogger(): Logger {
  return pino({ enabled: false });
}
