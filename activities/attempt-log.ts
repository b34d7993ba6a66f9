import { Context } from '@temporalio/activity';
import type { Logger } from 'pino';
import type { Claimant } from '../records/claims';
import type { AttemptName, LogLine } from '../records/logs';
import { AttemptLog } from '../steps/user-code/logs/attempt-log';
import { type Mask, maskOf, secretsIn } from '../steps/user-code/logs/secrets';
import type { Dependencies } from './dependencies';

/** An attempt's log in the records. Its lines go to the worker's log too, for those who collect that. */
export function openAttemptLog(
  { records, secrets }: Dependencies,
  run: Claimant,
  name: Omit<AttemptName, 'attempt'>,
  workerLog: Logger,
): { log: AttemptLog; addSecrets: (values: Readonly<Record<string, unknown>>) => void } {
  const { attempt } = Context.current().info;
  const named: Readonly<Record<string, unknown>>[] = [process.env];
  let mask: Mask | undefined;

  const save = async (lines: readonly LogLine[]) => {
    try {
      await records.logs.append(run, { ...name, attempt }, lines);
      for (const line of lines) echo(line, workerLog);
    } catch (error) {
      workerLog.warn({ err: error }, "some lines of the attempt's log were not kept");
    }
  };
  return {
    // Most attempts print nothing, so the secrets are gathered only for a first line.
    log: new AttemptLog(save, (text) => (mask ??= maskOf([...named.flatMap(secretsIn), ...(secrets?.() ?? [])]))(text)),
    addSecrets(values) {
      named.push(values);
      mask = undefined;
    },
  };
}

function echo({ source, text, fields = '{}' }: LogLine, workerLog: Logger): void {
  if (source === 'debug' || source === 'info' || source === 'warn' || source === 'error') {
    workerLog[source]({ ...(JSON.parse(fields) as object) }, text);
  } else if (source !== 'failure' && source !== 'trace') {
    workerLog.info({ source }, text);
  }
}
